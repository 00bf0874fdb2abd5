"""Check `bounds`: against HDMSpectra folded with the halo by hand, and its errors over seeds."""

import logging
import os
import sys
import tempfile
from pathlib import Path

import numpy as np

import nucascade
from nucascade.analysis.limits.observations import in_region, observed

ROOT = Path(__file__).parents[2]
sys.path.insert(0, str(ROOT / "tests"))

from support.limits import hdmspectra_photon_bound_s  # noqa: E402

RELIC = nucascade.load_config(ROOT / "examples" / "decaying_relic.toml")
SEEDS = 30


def against_hdmspectra(folder: Path) -> None:
    table = nucascade.bounds(
        RELIC.replace(physics={"galaxy": False}),
        masses=("1e11 GeV", "1e16 GeV"),
        points=6,
        limits=in_region(observed("auger-photons"), "sky"),
        out=folder,
    )
    reference = Path(os.environ["NUCASCADE_REFERENCE"]) / "HDMSpectra.hdf5"
    print(f"{'mass [GeV]':>10}{'ours [s]':>11}{'by hand [s]':>13}{'ratio':>7}")
    for mass_eV, ours in table["mass_eV", "bound"].rows():
        by_hand = hdmspectra_photon_bound_s(reference, mass_eV)
        print(f"{mass_eV / 1e9:10.0e}{ours:11.2e}{by_hand:13.2e}{ours / by_hand:7.2f}")


def over_seeds(folder: Path) -> None:
    """Cosmic rays have no exact part, and at this error most runs must grow."""
    options = {"masses": ["1e13 GeV"] * 2, "points": 1, "limits": "auger-cosmic-rays"}
    bounds, errors = np.transpose(
        [
            nucascade.bounds(
                RELIC.replace(run={"seed": seed}), **options, error=0.02, out=folder / str(seed)
            )["bound", "bound_error"].row(0)
            for seed in range(SEEDS)
        ]
    )
    pulls = (bounds - bounds.mean()) / errors
    print(f"{SEEDS} seeds: the pulls have a width of {pulls.std(ddof=1):.2f}")


if __name__ == "__main__":
    logging.getLogger("nucascade").setLevel(logging.ERROR)
    checks = {"hdmspectra": against_hdmspectra, "seeds": over_seeds}
    for name in sys.argv[1:] or checks:
        with tempfile.TemporaryDirectory() as folder:
            checks[name](Path(folder))
