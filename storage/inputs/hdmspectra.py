"""Decay spectra from the file of HDMSpectra (Bauer, Rodd and Webber, arXiv:2007.15001).

It holds x dN/dx of one particle that starts in a state of given helicity at the scale Q = m/2.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from nucascade.physics.arrays import Floats
from nucascade.physics.constants import GEV
from nucascade.physics.errors import InputError
from nucascade.storage.inputs.production import PROTON_MASS_EV, branches, described, request
from nucascade.storage.inputs.reading import ALL_NEUTRINOS, Reading, extent, listed

_MARK = b"\x89HDF\r\n\x1a\n"
_GROUPS = ("high_quarks", "high_leptons", "high_gauge", "high_higgs")
_FINAL = (*ALL_NEUTRINOS, 22, 11, -11, 2212, -2212)
# A state is 1900, 2900 or 3900 + its PDG code for left, right or longitudinal, but 25 for h.
_PARTICLES = {"dd": 1, "uu": 2, "ss": 3, "cc": 4, "bb": 5, "tt": 6, "ee": 11, "nue": 12}
_PARTICLES |= {"mumu": 13, "numu": 14, "tautau": 15, "nutau": 16, "gg": 21, "gammagamma": 22}
_PARTICLES |= {"ZZ": 23, "WW": 24, "hh": 25}
# 40 points a decade, and more where the spectra rise towards a line.
_X = np.unique([*np.logspace(-6, 0, 241), *(1 - np.logspace(-3.3, -0.5, 57))])


def recognise(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(len(_MARK)) == _MARK
    except (OSError, ValueError):  # the reader of text will say why
        return False


def read(path: Path, mass_eV: float | None, channel: Mapping[str, float] | None) -> Reading:
    import h5py

    try:
        with h5py.File(path, "r") as file:
            scales = _array(file["delta_coeff"], "Q")
            masses_eV = 2 * GEV * 10 ** scales[[0, -1]]
            mass_eV, channel = request(path, mass_eV, channel, masses_eV, list(_PARTICLES))
            scale = float(np.clip(np.log10(mass_eV / 2 / GEV), scales[0], scales[-1]))
            parts = [
                (ratio, *_decay(file, name, scale)) for name, ratio in branches(channel).items()
            ]
    except InputError:
        raise
    except (OSError, KeyError, ValueError, IndexError, TypeError, AttributeError, RuntimeError):
        raise InputError(f"{path} is HDF5, but not a whole copy of HDMSpectra's file") from None
    per_x = np.sum([ratio * values for ratio, values, _ in parts], axis=0)
    line = np.sum([ratio * numbers for ratio, _, numbers in parts], axis=0)
    share = (np.trapezoid(_X * per_x.sum(axis=1), _X) + line.sum()) / 2
    codes = tuple((code,) for code in _FINAL)
    text = (
        f"{path.name}: HDMSpectra for {described(mass_eV, channel)}; {extent(_X, 'x')}; dN/dx; "
        f"{listed(codes)}; they hold {share:.0%} of the mass; its μ and τ decay unpolarised"
    )
    return Reading(np.column_stack([_X, per_x]), codes, text, tuple(line.tolist()))


def _decay(file: Any, channel: str, scale: float) -> tuple[Floats, Floats]:
    """dN/dx and the line for each final species: twice the mean over the states of X and X̄."""
    for group in (file[name] for name in _GROUPS):
        states = _array(group, "high_flavors").astype(int)
        if (chosen := np.abs(states) % 100 == _PARTICLES[channel]).any():
            per_x = [_fragmentation(group, chosen, code, scale) for code in _FINAL]
            line = [
                [_line(file, state, code, scale) for code in _FINAL] for state in states[chosen]
            ]
            return 2 * np.column_stack(per_x), 2 * np.mean(line, axis=0)
    raise KeyError(channel)


def _fragmentation(group: Any, chosen: Any, code: int, scale: float) -> Floats:
    """dN/dx of one particle, with x the share of the total energy."""
    from scipy.interpolate import make_interp_spline

    # The file's uneven nodes were thinned for cubic splines in x and log10 Q.
    table = _array(group, f"FF_{code}")[chosen].mean(axis=0)
    at_scale = make_interp_spline(_array(group, f"Q_{code}"), table)(scale)
    nodes = _array(group, f"x_{code}")
    spline = make_interp_spline(nodes, at_scale)
    # Protons are tabulated in momentum, and its authors damp them by (p/E)² for their mass.
    mass = PROTON_MASS_EV / GEV / 10**scale if abs(code) == 2212 else 0.0
    momentum = np.sqrt(np.maximum(_X**2 - mass**2, 0)) if mass else _X
    values = np.maximum(spline(np.maximum(momentum, nodes[0])), 0) * momentum / _X**2
    return np.asarray(values)


def _line(file: Any, state: int, code: int, scale: float) -> float:
    lines, name = file["delta_coeff"], f"{state}_2_{code}"
    if name not in lines:
        return 0.0
    return max(float(np.interp(scale, _array(lines, "Q"), _array(lines, name))), 0.0)


def _array(group: Any, name: str) -> Floats:
    """The file has half precision, which sums would lose."""
    if (
        group[name].size > 10_000_000
        or not np.isfinite(values := group[name][()].astype(float)).all()
    ):
        raise ValueError(name)
    return np.asarray(values)
