"""See how a table would be read, without a run."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from nucascade.analysis.core.output.display import html_repr, text_repr
from nucascade.analysis.core.output.files import output_file
from nucascade.config.sources.decays import branching_ratios
from nucascade.physics.errors import InputError
from nucascade.physics.names import one_of
from nucascade.physics.units import parse_energy
from nucascade.storage.inputs import spectra
from nucascade.storage.inputs.ecsv import write_limits, write_reading
from nucascade.storage.inputs.emitted import PARTICLES
from nucascade.storage.inputs.limit_tables import read_limit, read_limits
from nucascade.storage.inputs.limits import Limit
from nucascade.storage.inputs.reading import Reading
from nucascade.storage.inputs.spectra import names_other_species
from nucascade.storage.inputs.tables.formats import open_table
from nucascade.storage.inputs.tables.header import with_header
from nucascade.storage.inputs.tables.names import understand
from nucascade.storage.inputs.tables.sheet import NoEnergyUnitError
from nucascade.storage.inputs.tables.species import spelled
from nucascade.storage.inputs.text import as_path

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# What each use takes beside `columns`. A limit takes all that `read_limit` does.
_OPTIONS = {
    "spectrum": {"energy_unit", "quantity", "particle"},
    "decay": {"quantity", "mass", "channel"},
    "evolution": set(),
    "limit": set(read_limit.__kwdefaults__ or ()),
}
_OBSERVED = (
    r"limit(?!ed)|sensitiv|exposure|effective.area|a_?eff|acceptance|igrb|all.particle|measured"
    r"|cosmic.ray (?:flux|spectrum)"
)
_ARRAYS = (
    "energy_eV",
    "e2_flux_eV",
    "e2_error_down_eV",
    "e2_error_up_eV",
    "exposure_cm2_s",
    "is_upper_limit",
)
_NEEDS_COLUMNS = "a run takes only its neutrinos, unless columns or particle asks for others"


@dataclass(frozen=True, eq=False, repr=False)
class Inspection:
    """A table as nucascade understands it.

    `use` is "spectrum", "decay", "limit" or "evolution", and may be `guessed`. `reading` has the
    line that a run or a comparison would print, one for each curve. `holds` says what `rows` are.
    """

    use: str
    reading: str
    holds: str
    rows: pl.DataFrame
    notes: tuple[str, ...] = ()
    guessed: bool = False
    _write: Callable[[Path], None] | None = None

    def plot(self, *, ax: "Axes | None" = None) -> "Figure":
        """Draw the rows: a spectrum as E² dN/dE, a decay as x² dN/dx.

        Parameters
        ----------
        ax
            The axes to draw on. By default those of a new figure.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> from pathlib import Path
        >>> _ = Path("sfr.txt").write_text("z rate\\n0 1\\n2 8")
        >>> inspect("sfr.txt").plot().axes[0].get_xlabel()
        'redshift'
        """
        from nucascade.analysis.pictures.curves.tables import draw_table

        notes = [*self.reading.split("\n"), *(note[0].upper() + note[1:] for note in self.notes)]
        return draw_table(self.rows, self.holds, [f"{note}." for note in notes], ax=ax)

    def __repr__(self) -> str:
        return text_repr(self.reading, {"rows": self.holds}, self.rows)

    def _repr_html_(self) -> str:
        return html_repr(self.reading, {"rows": self.holds}, self.rows)


def inspect(
    path: str | os.PathLike[str],
    *,
    as_: str | None = None,
    energy_unit: str | None = None,
    columns: Sequence[str] | None = None,
    quantity: str | None = None,
    particle: str | None = None,
    mass: object = None,
    channel: str | Mapping[str, float] | None = None,
    **limit_options: Any,
) -> Inspection:
    """Show how a table would be read.

    Parameters
    ----------
    path
        A table, or a folder of PPPC4DMID's or CosmiXs's files.
    as_
        "spectrum", "decay", "limit" or "evolution". By default it is guessed from the file.
    energy_unit, columns, quantity, particle, channel
        As those keys of `[source]`.
    mass
        Of the decaying particle, in a file with many: in eV, or with its unit.
    **limit_options
        Any other arguments of `read_limit`.

    Returns
    -------
    Inspection
        With the `reading` in words, the `rows` as a polars DataFrame, and `plot()`.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("model.csv").write_text("E [GeV],E^2 nu_mu\\n1e8,1\\n1e9,1")
    >>> inspect("model.csv").rows["nu_mu+nu_mu_bar"].round(6).to_list()
    [1.0, 0.01]
    """
    path = as_path(path)
    given = {"energy_unit": energy_unit, "quantity": quantity, "particle": particle, "mass": mass}
    options = {
        k: v for k, v in (given | {"channel": channel} | limit_options).items() if v is not None
    }
    use = _guess(path, columns, options) if as_ is None else one_of(as_, _OPTIONS, "use of a table")
    if extra := sorted(options.keys() - _OPTIONS[use]):
        raise InputError(f"{extra[0]} has no meaning for a table that is read as: {use}")
    if use == "limit":
        found = _of_limits(read_limits(path, columns=columns, **options))
    elif use == "evolution":
        reading = spectra.evolution_table(path, columns=columns)
        rows = pl.DataFrame(reading.rows, ["redshift", "rate"], orient="row")
        found = _found(use, reading, "the rate over today's", rows)
    elif use == "decay":
        found = _of_decay(path, columns, quantity, mass, channel)
    else:
        found = _of_spectrum(path, columns, options)
    return replace(found, guessed=as_ is None)


def _guess(path: Path, columns: Sequence[str] | None, options: Mapping[str, Any]) -> str:
    if len(fitting := [use for use, known in _OPTIONS.items() if options.keys() <= known]) == 1:
        return fitting[0]
    if spectra.has_channels(path):
        return "decay"
    if stated := _says_what_it_holds(path):
        return stated
    if spectra.is_blackhawk(table := open_table(path)):
        return "spectrum"
    table = with_header(table, strict=False)
    names = [str(name) for name in columns] if isinstance(columns, list | tuple) else table.names
    roles = {understand(name).role for name in names}
    if re.search(
        _OBSERVED, "\n".join([path.stem, *table.names, *table.remarks]), re.I
    ) and not roles & {"redshift", "1+z"}:
        return "limit"
    if "energy" in roles or "energy_unit" in options:
        return "spectrum"
    first = table.loosely(0)
    if roles & {"redshift", "1+z", "other"} or (first.min() == 0 and "x" not in roles):
        return "evolution"
    return "decay" if first.max() <= 1 else "spectrum"


def _of_spectrum(path: Path, columns: Sequence[str] | None, options: dict[str, Any]) -> Inspection:
    if "particle" in options:
        options["particle"] = one_of(options["particle"], ["neutrino", *PARTICLES], "particle")
    elif (
        "energy_unit" not in options
        and not spectra.has_channels(path)
        and spectra.is_of_a_hole(open_table(path))
    ):
        reading = spectra.hawking_table(path, every_species=True, columns=columns, **options)
        note = "a run takes only its neutrinos, unless showers or columns asks for more"
        holds = "d²N/dE dt of one black hole, per eV and s"
        return _found("black hole", reading, holds, _frame("energy_eV", reading), note)
    axis, notes = "energy_eV", []
    if every := _says_what_it_holds(path) is not None:
        options["every_species"] = True
    try:
        reading = spectra.spectrum_table(path, columns=columns, **options)
    except NoEnergyUnitError:
        reading = spectra.spectrum_table(path, columns=columns, energy_unit="eV", **options)
        reading = replace(reading, text=reading.text.replace(" eV;", " in no stated unit;", 1))
        axis, notes = "energy", ["a run refuses this table until energy_unit gives its unit"]
    if (
        every
        and "particle" not in options
        and names_other_species(list(map(spelled, reading.codes)))
    ):
        notes.append(_NEEDS_COLUMNS)
    reading.rows[:, 1:] /= reading.rows[:, 1:].max()
    holds = "dN/dE, scaled so that the largest is 1"
    found = _found("spectrum", reading, holds, _frame(axis, reading), *notes)
    return found if axis == "energy_eV" else replace(found, _write=None)


def _of_decay(
    path: Path, columns: Sequence[str] | None, quantity: str | None, mass: object, channel: object
) -> Inspection:
    every = _says_what_it_holds(path) is not None
    reading = spectra.decay_table(
        path,
        every_species=every,
        mass_eV=None if mass is None else parse_energy(mass),
        channel=None if channel is None else branching_ratios(channel),
        columns=columns,
        quantity=quantity,
    )
    pairs = zip(reading.codes, reading.line or [0] * len(reading.codes), strict=True)
    line = ", ".join(f"{number:.3g} {spelled(codes)}" for codes, number in pairs if number)
    notes: tuple[str, ...] = (f"a line at x = 1 adds {line}",) if line else ()
    if every and names_other_species(list(map(spelled, reading.codes))):
        notes += (_NEEDS_COLUMNS,)
    return _found("decay", reading, "dN/dx per decay", _frame("x", reading), *notes)


def _of_limits(limits: list[Limit]) -> Inspection:
    frames = []
    for limit in limits:
        arrays = {name: each for name in _ARRAYS if (each := getattr(limit, name)) is not None}
        frames.append(pl.DataFrame({"limit": limit.name} | arrays))
    rows = pl.concat(frames, how="diagonal")
    holds = {"integral": "E Φ(>E)", "exposure": "the limit on E²Φ that it sets"}.get(
        limits[0].form, "E²Φ"
    )
    holds += f", in eV/cm²/s{'/sr' * limits[0].diffuse}"
    reading = "\n".join(limit.reading for limit in limits)
    rows = rows if len(limits) > 1 else rows.drop("limit")
    return Inspection("limit", reading, holds, rows, _write=partial(write_limits, limits=limits))


def _found(kind: str, reading: Reading, holds: str, rows: pl.DataFrame, *notes: str) -> Inspection:
    use = "spectrum" if kind == "black hole" else kind
    writer = partial(write_reading, reading=reading, holds=kind)
    return Inspection(use, reading.text, holds, rows, notes, _write=writer)


def _says_what_it_holds(path: Path) -> str | None:
    """The use that its metadata states."""
    stated = {} if spectra.has_channels(path) else open_table(path).stated
    holds = {"black hole": "spectrum"}.get(str(stated.get("holds")), stated.get("holds"))
    return holds if holds in [*_OPTIONS] else "limit" if {"form", "sed_type"} & {*stated} else None


def write(found: Inspection, path: Path) -> None:
    """As ECSV, which is read again with nothing guessed."""
    if path.suffix.lower() != ".ecsv":
        raise InputError(f"cannot write {path}: the name must end in .ecsv")
    if found._write is None:
        raise InputError(f"cannot write {path}: the energies need a unit, so set --energy-unit")
    with output_file(path) as draft:
        found._write(draft)


def write_observation(limit: Limit, path: Path) -> None:
    write(_of_limits([limit]), path)


def _frame(axis: str, reading: Reading) -> pl.DataFrame:
    return pl.DataFrame(reading.rows, [axis, *map(spelled, reading.codes)], orient="row")
