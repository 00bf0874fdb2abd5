"""The pairs into which a heavy particle may decay."""

from collections.abc import Mapping

from nucascade.physics.constants import GEV
from nucascade.physics.errors import InputError

# The mass of either product in GeV; for a quark or gluon, that of the lightest hadron it makes.
_PRODUCT_MASSES = {
    "nue": 0, "numu": 0, "nutau": 0, "nunu": 0, "ee": 0.511e-3, "mumu": 0.1057, "tautau": 1.777,
    "uu": 0.14, "dd": 0.14, "ss": 0.49, "cc": 1.87, "bb": 5.28, "tt": 172.6, "gg": 0.14,
    "gammagamma": 0, "WW": 80.4, "ZZ": 91.2, "hh": 125.2,
}  # fmt: skip
CHANNELS = tuple(_PRODUCT_MASSES)
# The PDG code of either product. That of "nunu" is no one particle.
PRODUCT_CODES = {
    "nue": 12, "numu": 14, "nutau": 16, "ee": 11, "mumu": 13, "tautau": 15, "uu": 2, "dd": 1,
    "ss": 3, "cc": 4, "bb": 5, "tt": 6, "gg": 21, "gammagamma": 22, "WW": 24, "ZZ": 23, "hh": 25,
}  # fmt: skip

# Three ratios of 0.333 pass.
_SUM_TOLERANCE = 1.5e-3


def check_open(ratios: Mapping[str, float], mass_eV: float) -> None:
    for channel in ratios:
        if mass_eV <= GEV * (least_GeV := 2 * _PRODUCT_MASSES[channel]):
            raise InputError(
                f"{mass_eV / GEV:g} GeV is below the threshold of the channel {channel!r}, "
                f"{least_GeV:g} GeV"
            )


def normalised(ratios: Mapping[str, float]) -> dict[str, float]:
    """Branching ratios that add up to exactly 1, if they did so but for rounding."""
    total = sum(ratios.values())
    if abs(total - 1) > _SUM_TOLERANCE:
        listed = ", ".join(f"{channel} = {ratio:g}" for channel, ratio in ratios.items())
        raise InputError(f"the branching ratios add up to {total:g}, not to 1 ({listed or 'none'})")
    return {channel: ratio / total for channel, ratio in ratios.items()}
