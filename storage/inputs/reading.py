"""What a reader makes of a source's table."""

from collections.abc import Iterable
from dataclasses import dataclass

from nucascade.physics.arrays import Floats
from nucascade.storage.inputs.tables.species import spelled

Codes = tuple[int, ...]
ALL_NEUTRINOS: Codes = (12, 14, 16, -12, -14, -16)
FLAVOURS: tuple[Codes, ...] = ((12, -12), (14, -14), (16, -16))


@dataclass(frozen=True, eq=False)
class Reading:
    """A table as understood: its rising axis, then a column for the sum of each of `codes`.

    Neutrinos come first, if at all: in one column, in three for the flavours, or in six for ν and
    then ν̄ of each. `line` has each column's particles at x = 1, if the file settles that. `text`
    says in one line how the table was read.
    """

    rows: Floats
    codes: tuple[Codes, ...]
    text: str
    line: tuple[float, ...] | None = None

    @property
    def neutrino_columns(self) -> int:
        return sum(codes[0] in ALL_NEUTRINOS for codes in self.codes)


def listed(groups: Iterable[Codes]) -> str:
    """Such as "nu_e+nu_e_bar, photon"."""
    return ", ".join(
        "all neutrinos" if codes == ALL_NEUTRINOS else spelled(codes) for codes in groups
    )


def extent(axis: Floats, name: str, unit: str = "") -> str:
    """Such as "3 rows, E from 1e+17 to 1e+19 eV"."""
    if len(axis) == 1:
        return f"1 row, {name} = {axis[0]:.3g} {unit}".strip()
    return f"{len(axis)} rows, {name} from {axis[0]:.3g} to {axis[-1]:.3g} {unit}".strip()
