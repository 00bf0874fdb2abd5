"""Make the shipped tables again: `python -m nucascade.engine.shipping FOLDER [NAME ...]`."""

import sys
from pathlib import Path

import numpy as np

from nucascade.engine.yields import tally_yields
from nucascade.physics.sources.showers.jets import tally_pairs

MAKERS = {"jets": tally_pairs, "yields": tally_yields}

if __name__ == "__main__":
    for name in sys.argv[2:] or MAKERS:
        np.savez_compressed(Path(sys.argv[1]) / name, allow_pickle=False, **MAKERS[name]())
