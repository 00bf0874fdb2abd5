"""The two estimators, and which of them each kind of result takes unless it is told."""

from enum import StrEnum
from typing import Final


class Estimator(StrEnum):
    COUNTED = "counted"
    EXPECTED = "expected"


# Rows show the record as it is. Plots and comparisons with limits take the less noisy mean.
FOR_ROWS: Final = "counted"
FOR_PLOTS: Final = "expected"
FOR_LIMITS: Final = "expected"


def estimator_named(name: object) -> str:
    from nucascade.physics.names import one_of  # the command line's help does without it

    return one_of(name, [each.value for each in Estimator], "estimator")
