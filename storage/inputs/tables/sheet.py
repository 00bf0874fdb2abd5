"""A table with a meaning for each column: what the user says of it, else what its header says."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import TypeVar

import numpy as np

from nucascade.physics.arrays import Floats
from nucascade.physics.errors import InputError
from nucascade.physics.units import quoted
from nucascade.storage.inputs.tables import remarks
from nucascade.storage.inputs.tables.cells import Table
from nucascade.storage.inputs.tables.header import with_header
from nucascade.storage.inputs.tables.names import AXES, Column, Role, understand
from nucascade.storage.inputs.tables.order import in_order
from nucascade.storage.inputs.tables.remedy import OPEN, remedy
from nucascade.storage.inputs.tables.spelling import Unit

_Value = TypeVar("_Value")
_LARGEST_LOGARITHM = 250


class NoEnergyUnitError(InputError):
    """All that a table may lack and still be shown."""


@dataclass(frozen=True)
class Said:
    """What the user says of a table. `flags` is true if they say it with --limit-... options."""

    columns: Sequence[str] | None = None
    quantity: str | None = None
    flags: bool = False


class Sheet:
    """The columns of a table whose axis is an energy, x or a redshift.

    `notes` gathers what was mended or assumed on the way.
    """

    def __init__(self, table: Table, axis: Role, said: Said) -> None:
        self.table = table = with_header(table, strict=said.columns is None)
        self.axis_role, self.said = axis, said
        self.remarks = remarks.Remarks(table.remarks)
        self.notes = list(table.notes)
        self.columns = _in_context(table, table.names or [""] * table.width)
        if said.columns is not None:
            self.columns = self._as_said(said.columns)
        self._find_axis()
        if said.quantity is not None:
            self._set_quantity(said.quantity)
        if not table.names and said.columns is None:
            self._check_unnamed()

    def having(self, role: Role) -> list[int]:
        return [i for i, column in enumerate(self.columns) if column.role == role]

    @property
    def curves(self) -> list[int]:
        """The columns of values, without the band around them. A lone upper bound is a curve."""
        values = self.having("value")
        central = [i for i in values if not self.columns[i].side]
        return central or (values if len(values) == 1 else [])

    def refuse(
        self, cause: str, *, row: int | None = None, about: Sequence[int] = ()
    ) -> InputError:
        """An error that ends in the words that would settle it. It is `about` some columns."""
        logs = (i for i, column in enumerate(self.columns) if column.log)
        belied = [i for i in logs if not may_be_logarithms(self.table.loosely(i))]
        words = remedy(
            self.columns, self.axis_role, flags=self.said.flags, open_at=[*about, *belied]
        )
        return self.table.fault(
            f"{cause}. Say what it holds in place of each ?, as in {words}", row=row
        )

    def from_remarks(self, read: Callable[[], _Value], option: str) -> _Value:
        try:
            return read()
        except InputError as error:
            raise self.table.fault(f"{error}: set {option}") from None

    def understood(self, index: int) -> Column:
        """A column that is about to be used."""
        column = self.columns[index]
        if column.doubtful:
            words = ", ".join(quoted(word.rstrip("?") or word) for word in column.unknown[:6])
            raise self.refuse(f"cannot understand {words} in {quoted(column.name)}", about=[index])
        return column

    def linear(self, index: int) -> Floats:
        """A column's numbers, with any logarithm undone."""
        column, values = self.understood(index), self.table.numbers(index)
        name = quoted(column.name)
        if column.log == "log":
            raise self.refuse(f"the base of {name} is unclear: log10 or ln")
        if column.log:
            if not may_be_logarithms(values) and self.said.columns is None:
                raise self.refuse(
                    f"the header has the logarithm {name}, but its rows are linear", about=[index]
                )
            self.table.check(values < _LARGEST_LOGARITHM, "this is too large for a logarithm")
            return np.exp(values) if column.log == "ln" else 10.0**values
        if (values < 0).mean() > 0.5:
            raise self.refuse(
                "values cannot be negative, so these may be logarithms", row=0, about=[index]
            )
        said = self.said.columns is not None or (self.said.quantity and column.role == "value")
        logs_named = any(each.log for each in self.columns)
        in_doubt = not (said or logs_named or column.role == "redshift")
        line = self.remarks.mention(remarks.LOGARITHMS)
        if line and in_doubt and _look_like_logarithms(values):
            cause = f"{quoted(line)} speaks of logarithms, but no column does"
            raise self.refuse(cause, about=range(len(self.columns)))
        return values

    def axis(
        self, scale: Callable[[Column], float], *, lower_edge: bool = False
    ) -> tuple[Floats, Floats | None]:
        """The axis, and the edges of its bins as two columns, if it has them.

        `lower_edge` is for thresholds, which a bin's lower edge stands for.
        """
        sides: dict[int, Floats] = {}
        for index in self.having(self.axis_role):
            column = self.columns[index]
            if column.side in sides:
                raise self.refuse(
                    f"two columns may be the {self.axis_role}", about=self.having(self.axis_role)
                )
            sides[column.side] = _scaled(self.linear(index), scale(column))
        edges = np.column_stack([sides[-1], sides[1]]) if {-1, 1} <= set(sides) else None
        if lower_edge and -1 in sides:
            return sides[-1], None
        if edges is None and 0 not in sides:
            raise self.refuse("it has one edge of each bin, but not the other")
        if edges is None:
            return sides[0], None
        low, high = edges.T
        self.table.check((low >= 0) & (low < high), "a bin must end above its start")
        if 0 in sides:
            self.table.check((low <= sides[0]) & (sides[0] <= high), "this lies outside its bin")
            return sides[0], edges
        self.notes.append("each bin is taken at its centre")
        with np.errstate(over="ignore"):
            return (low + high) / 2 if self.axis_role == "redshift" else np.sqrt(low * high), edges

    def energies(
        self, given: Unit | None, option: str, *, lower_edge: bool = False
    ) -> tuple[Floats, Floats | None]:
        """As `axis`, in eV. `given` is the unit that the user set with `option`."""

        def size(column: Column) -> float:
            others = (self.columns[i].unit for i in self.having("energy"))
            stated = column.unit or next(filter(None, others), None)
            if stated is None and not (given and self.said.flags):
                stated = self.from_remarks(self.remarks.energy_unit, option)
            if (unit := given or stated) is None:
                cause = "the energy has no unit: name it in the header, as in 'E [GeV]', or set"
                raise NoEnergyUnitError(str(self.table.fault(f"{cause} {option}")))
            if stated and stated.size != unit.size:
                if not self.said.flags:
                    cause = f"the energy is in {stated.text} here, but {option} is {unit.text}"
                    raise self.table.fault(cause)
                self.notes.append(f"{unit.text} overrules the header's {stated.text}")
            return unit.size

        energy, edges = self.axis(size, lower_edge=lower_edge)
        self.table.check(energy > 0, "an energy must be above zero")
        self.table.check((energy > 1e-100) & (energy < 1e100), "this energy is outside any limit")
        return energy, edges

    def power(self, index: int) -> float | None:
        """The n of Eⁿ dN/dE that a column's name states or its unit implies."""
        column = self.understood(index)
        if column.unit is None or not any(column.unit.dimension) or column.summed:
            return column.power
        implied = column.unit.dimension[0] + 1
        # A source's spectrum is often labelled per second, with its energy left out.
        careless = implied == 1 and not self.said.flags
        if column.power is not None and abs(column.power - implied) > 1e-9 and not careless:
            raise self.refuse(
                f"the unit {quoted(column.unit.text)} does not fit {quoted(column.name)}"
            )
        return implied if column.power is None else column.power

    def ordered(self, rows: Floats, *, curves: int, fewest: int = 2) -> Floats:
        rows, notes = in_order(self.table, rows, self.axis_role, curves=curves)
        if len(rows) < fewest:
            raise self.table.fault("the table is too short: it needs two rows or more", row=0)
        self.notes += notes
        return rows

    def reading(self, *facts: str, used: Sequence[int]) -> str:
        """One line on how the table was read. `used` are the columns beside the axis that were."""
        left = [
            quoted(column.name) if 0 < len(column.name.strip("- ")) < 25 else f"column {i + 1}"
            for i, column in enumerate(self.columns)
            if i not in used and column.role not in (self.axis_role, "label")
        ]
        some = ", ".join(left) if len(left) <= 4 else f"{len(left)} columns"
        unused = [f"left out {some}"] if left else []
        return "; ".join(dict.fromkeys([*filter(None, facts), *self.notes, *unused]))

    def _as_said(self, names: Sequence[str]) -> list[Column]:
        """The user's columns. The header still gives a unit or power that they leave out."""
        if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
            raise InputError(f"columns must be a list of names, not {quoted(names)}")
        if OPEN in (name.strip() for name in names):
            raise self.table.fault("put what the column holds in place of each ?, or - to skip it")
        if len(names) != self.table.width:
            raise self.refuse(f"it has {self.table.width} columns, but {len(names)} are named")
        merged = []
        for said, header in zip(_in_context(self.table, names), self.columns, strict=True):
            if said.unknown and (said.doubtful or len(names) > 2) and said.role != "label":
                raise self.refuse(f"cannot understand {quoted(said.name)} among the columns given")
            merged.append(said if self.axis_role == "redshift" else _completed(said, header))
            overruled = header.doubtful or (header.log and not said.log)
            if overruled and said.role not in ("skip", "label"):
                self.notes.append(f"{quoted(said.name)} overrules {quoted(header.name)}")
        return merged

    def _find_axis(self) -> None:
        family = {"redshift": ("redshift", "1+z")}.get(self.axis_role, (self.axis_role,))
        first = next((i for i, c in enumerate(self.columns) if c.role not in ("skip", "label")), 0)
        if found := [column.role for column in self.columns if column.role in family]:
            self.axis_role = self.axis_role if self.axis_role in found else found[0]
        else:
            column = self.columns[first]
            in_energy = column.unit is not None and column.unit.dimension == (1, 0, 0, 0)
            plain_x = column.name.lower() == "x" and self.said.flags  # as digitisers write
            fits = column.unit is None or (in_energy and self.axis_role == "energy")
            stray = column.codes or column.power is not None or self.said.columns is not None
            if not plain_x and (column.role != "value" or stray or not fits):
                raise self._no_axis(column)
            unknown = column.unknown if column.doubtful else ()
            self.columns[first] = replace(column, role=self.axis_role, unknown=unknown)
        self.columns = [
            replace(c, role="other") if c.role in AXES and c.role != self.axis_role else c
            for c in self.columns
        ]

    def _no_axis(self, first: Column) -> InputError:
        wanted = "x = 2E/m" if self.axis_role == "x" else f"the {self.axis_role}"
        if first.role == "x":
            return self.table.fault(
                "this table is in x = 2E/m, which only a model with a mass can take"
            )
        if first.role in (*AXES, "other"):
            return self.table.fault(f"the first column must be {wanted}, not {quoted(first.name)}")
        return self.refuse(
            f"no column is {wanted}: cannot take {quoted(first.name)} for it",
            about=range(len(self.columns)),
        )

    def _set_quantity(self, text: str) -> None:
        if isinstance(text, str) and text.strip() == OPEN:
            raise self.table.fault('put the quantity in place of the ?, such as "E^2 dN/dE"')
        said = understand(text) if isinstance(text, str) else Column(unknown=("?",))
        if (
            said.unknown
            or said.role != "value"
            or said.codes
            or not (said.marked or said.says("flux|dn"))
        ):
            raise InputError(
                f"cannot understand the quantity {quoted(text)}: "
                'write it like "E^2 dN/dE", "log10 dN/dlnE" or "E^2 dN/dE [1e-8 GeV/cm2/s/sr]"'
            )
        for index in self.having("value"):
            column, values = self.columns[index], self.table.loosely(index)
            log = said.log or (column.log if self.said.columns or (values < 0).any() else "")
            if column.log and not log and may_be_logarithms(values):
                raise self.refuse(f"the quantity is linear, but {quoted(column.name)} may not be")
            unit = said.unit
            if unit is None and column.unit and column.unit.dimension[0] + 1 == said.power:
                unit = column.unit
            flavours = column.per_flavour if said.per_flavour is None else said.per_flavour
            unknown = tuple(
                word for word in column.unknown if re.search("flav|nu|muon|anti", word, re.I)
            )
            self.columns[index] = replace(
                said,
                name=column.name,
                side=column.side,
                codes=column.codes,
                log=log,
                unit=unit,
                per_flavour=flavours,
                unknown=() if self.said.columns else unknown,
            )

    def _check_unnamed(self) -> None:
        table, curves = self.table, self.curves
        if len(curves) < 2:
            return
        if line := self.remarks.mention(remarks.BANDS):
            raise self.refuse(f"{quoted(line)} speaks of bounds or errors, but no column is named")
        first, second = table.loosely(0), table.loosely(1)
        if table.indexed and len(first) > 2 and (np.diff(second) > 0).all():
            self.columns[:2] = Column(role="skip"), Column(role=self.axis_role)
            if first[0] != 0 or self.axis_role == "redshift":
                raise self.refuse("the first column may only count the rows")
        elif len(first) > 2 and (second[:-1] == first[1:]).all():
            raise self.refuse("the first two columns may be the edges of bins")
        elif table.separator == "," and _like_decimal_commas(table):
            raise self.refuse("its commas may mark decimals as well as columns")


def _completed(said: Column, header: Column) -> Column:
    """What the user says of a column, with the header's quantity or unit if they give none."""
    if said.role == "skip":
        return header if header.role == "label" else replace(header, role="skip")
    if said.role == "value" and not said.has_quantity and header.has_quantity:
        flavours = header.per_flavour if said.per_flavour is None else said.per_flavour
        kept = replace(header, role="value", side=said.side, log=said.log, codes=said.codes)
        return replace(kept, per_flavour=flavours)
    fits = said.role == header.role and said.power in (None, header.power)
    return replace(said, unit=header.unit) if fits and said.unit is None else said


def _in_context(table: Table, names: Sequence[str]) -> list[Column]:
    """What names say only beside each other: "e mu tau", or "e_flux" after "flux"."""
    leptons = [re.fullmatch(r"(.*_)?(e|electron|mu|muon|tau)(\s*\[.*\])?", n, re.I) for n in names]
    flavoured = any(each and each[2].lower() in ("mu", "tau") for each in leptons)
    flavoured &= not any(22 in understand(name).codes for name in names)
    # Beside flavours, a last "E" is the energy if the first column is not.
    axis_is_first = not understand(names[0]).marked or understand(names[0]).role != "value"
    bare = {re.sub(r"\s*\[.*", "", name) for name in names}
    columns = []
    for index, (name, lepton) in enumerate(zip(names, leptons, strict=True)):
        column = understand(name)
        is_axis = column.role == "energy" and not axis_is_first and index == len(names) - 1
        if flavoured and lepton and index and not (is_axis or column.codes - {11}):
            column = understand(f"{lepton[1] or ''}nu_{lepton[2]}{lepton[3] or ''}")
        elif re.match(r"(?:e_|d)(\w+)", name) and re.sub(r"^(e_|d)|\s*\[.*", "", name) in bare:
            column = Column(role="error", unit=column.unit)
        elif (
            not index and table.indexed and name.lower() in ("i", "n", "k", "j") and len(names) > 2
        ):
            column = Column(role="skip")
        elif not column.marked and not column.says("flux|phi") and table.is_text(index):
            column = Column(role="label")
        columns.append(replace(column, name=name))
    return columns


def may_be_logarithms(values: Floats) -> bool:
    """No table's logarithms are huge, nor all close to zero."""
    size = np.abs(values[np.isfinite(values)])
    return bool(size.size) and size.max() < _LARGEST_LOGARITHM and not 0 < size.max() < 1e-2


def _look_like_logarithms(values: Floats) -> bool:
    return may_be_logarithms(values) and bool(
        np.median(np.abs(values)) > 0.5 and np.abs(values).max() < 100
    )


def _like_decimal_commas(table: Table) -> bool:
    """1,5e10,2,05 is two numbers, saved with one mark for two purposes."""
    paired = all(
        re.fullmatch(r"(-?\d+,\d+([eE][+-]?\d+)?,)+", ",".join(row) + ",") for row in table.rows
    )
    decimals = [cell for row in table.rows for cell in row[1::2]]
    mantissas = all(len(row[0]) == 1 and "e" in row[1].lower() for row in table.rows)
    return paired and (mantissas or any(re.match(r"0[\deE]", cell) for cell in decimals))


def _scaled(values: Floats, factor: float) -> Floats:
    """Multiplied in decimal, so that a table gives the same floats in eV as in GeV."""
    return np.array([float(Decimal(repr(x)) * Decimal(repr(factor))) for x in values.tolist()])
