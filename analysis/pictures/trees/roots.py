"""The decay at the root of a tree, in words."""

import numpy as np

from nucascade.analysis.pictures import names
from nucascade.analysis.pictures.parameters import making_of
from nucascade.physics.description import Description
from nucascade.physics.sources.history import EMISSIONS, INTO_EMISSIONS
from nucascade.storage.tables.showers import past_of


def making_text(description: Description, pdg: int, energy_eV: float, z: float) -> str:
    """Empty for a source that tells nothing of it. One primary has only odds for each way."""
    if not (words := making_of(description.model)) or not pdg:
        return ""
    if (shares := past_of(description).shares) is None:
        return f"From {words}"
    (odds,) = shares()(np.array([pdg]), np.array([energy_eV]), np.array([z]), INTO_EMISSIONS)
    likeliest = names.text(EMISSIONS[int(odds.argmax())])
    return f"From {words}: {likeliest} in {names.percent_text(float(odds.max()))} of such cases"
