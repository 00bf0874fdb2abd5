"""How much a source leaves out without showers, for a warning that must not wait for the tables."""

import numpy as np

# The tests compare both with the tables.
_LOG10_MASS_GEV = (2.3, 3, 4, 5, 6, 8, 10, 12, 14, 16, 19)
_LINE_SHARE = (1, 0.986, 0.907, 0.764, 0.595, 0.318, 0.161, 0.089, 0.056, 0.037, 0.021)

# Showers multiply the E⁻³ tail of neutrinos by about this: 1.7 at 1 TeV, and 1.35 at 1 EeV.
HOLE_TAIL_GAIN = 1.5


def line_share(mass_eV: float) -> float:
    """The share of the mass that a decay to νν̄ leaves in its line of neutrinos."""
    return float(np.exp(np.interp(np.log10(mass_eV / 1e9), _LOG10_MASS_GEV, np.log(_LINE_SHARE))))
