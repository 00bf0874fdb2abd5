"""Decay spectra from the tables "at production" of PPPC4DMID and CosmiXs.

Each file has one species. Its rows are a mass in GeV, log10 x and dN/dlog10 x for each channel.
They describe the annihilation of two particles, which is the decay of one with twice the mass,
and x is the share of the kinetic energy.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nucascade.physics.arrays import Floats
from nucascade.physics.constants import GEV
from nucascade.physics.errors import InputError
from nucascade.storage.inputs.reading import ALL_NEUTRINOS, FLAVOURS, Codes, Reading, extent, listed
from nucascade.storage.inputs.tables.cells import Table, parse_table
from nucascade.storage.inputs.text import read_start, read_text

MAX_BYTES = 100_000_000
MAX_ROWS = 200_000
PROTON_MASS_EV = 0.93827208816 * GEV

_HEADER = re.compile(r"""^[#\s"]*m?DM["\s,;|]+log(?:10\[x\]|\[10,x\])"?(.*)""", re.I | re.M)
_LINEAR_HEADER = re.compile(r"^[#\s]*m?DM\s+x\s+dN/dx", re.I | re.M)
# The species into which a channel decays with no step between.
_LINES = {"nue": 12, "numu": 14, "nutau": 16, "gammagamma": 22}
# Up to these tables' highest mass, such a line and its tail keep over two thirds of the energy.
_LEAST_HARD_SHARE = 0.3
# The names of each channel's column, the best first. PPPC4DMID has one for the light quarks.
_CHANNELS = {
    "ee": "e", "mumu": "mu", "tautau": "tau", "uu": "u q", "dd": "d q", "ss": "s q", "cc": "c",
    "bb": "b", "tt": "t", "gg": "g", "gammagamma": "gamma a", "WW": "w", "ZZ": "z", "hh": "h",
    "nue": "nue", "numu": "numu", "nutau": "nutau",
}  # fmt: skip
# Only a file's name tells its species. It counts one charge, and the other is as frequent.
_SPECIES: dict[str, Codes] = {
    r"neutrinos_e|nuel": (12, -12),
    r"neutrinos_mu|numu": (14, -14),
    r"neutrinos_tau|nutau?": (16, -16),
    r"gammas?|ga": (22,),
    r"positrons": (11, -11),
    r"antip(?:rotons)?": (2212, -2212),
}


@dataclass(frozen=True)
class _File:
    table: Table
    channels: dict[str, int]
    masses_eV: Floats  # of the decaying particle, for each row
    is_cosmixs: bool


def recognise(path: Path) -> bool:
    """Whether it is such a file, or a folder with some."""
    if path.is_dir():
        return bool(_files_in(path))
    return any(each.search(read_start(path)) for each in (_HEADER, _LINEAR_HEADER))


def read(path: Path, mass_eV: float | None, channel: Mapping[str, float] | None) -> Reading:
    paths = _files_in(path) if path.is_dir() else {_species(path): path}
    files = {codes: _open(each) for codes, each in paths.items()}
    for file in files.values():
        mass_eV, channel = request(
            file.table.path, mass_eV, channel, file.masses_eV, list(file.channels)
        )
    assert mass_eV is not None
    assert channel is not None
    _require_lines(files, mass_eV, branches(channel))
    spectra = {codes: _at_mass(file, mass_eV, branches(channel)) for codes, file in files.items()}
    x = np.unique(np.concatenate([nodes for nodes, _, _ in spectra.values()]))
    named = [*FLAVOURS] if set(FLAVOURS) & set(spectra) else []
    columns = dict.fromkeys(named, (0 * x, 0.0))
    for codes, (nodes, per_decade, line) in spectra.items():
        rest = 2 * PROTON_MASS_EV / mass_eV if 2212 in codes else 0.0
        kinetic = np.maximum(x - rest, 1e-300)
        per_x = (
            np.interp(np.log(kinetic), np.log(nodes), per_decade, left=0) / kinetic / math.log(10)
        )
        charges = 2 if len(codes) == 2 else 1
        columns[codes] = charges * per_x, charges * line
    rows = np.column_stack([x, *(values for values, _ in columns.values())])
    lines = tuple(line for _, line in columns.values())
    if not (rows[:, 1:].any() or any(lines)):
        raise InputError(f"{path} is zero in every row for {described(mass_eV, channel)}")
    notes = _notes(files, mass_eV)
    text = (
        f"{path.name}: {described(mass_eV, channel)}; {extent(x, 'x')}; dN/dlog10 x; "
        f"{listed(files)}"
    )
    return Reading(rows, tuple(columns), "; ".join([text, *notes]), lines)


def request(
    path: Path,
    mass_eV: float | None,
    channel: Mapping[str, float] | None,
    masses_eV: Floats,
    channels: Sequence[str],
) -> tuple[float, Mapping[str, float]]:
    """The mass and channel, once the file is known to have them."""
    low, high = masses_eV.min(), masses_eV.max()
    has = (
        f"{path} has the channels {', '.join(channels)}, "
        f"for decays of masses from {low / GEV:.4g} to {high / GEV:.4g} GeV"
    )
    if mass_eV is None or channel is None:
        raise InputError(f"{has}: choose with mass and channel")
    if not low * (1 - 1e-4) <= mass_eV <= high * (1 + 1e-4):
        raise InputError(
            f"{has}, but the mass is {mass_eV / GEV:.4g} GeV "
            "(a decay of mass m is an annihilation at m/2)"
        )
    if missing := [name for name in branches(channel) if name not in channels]:
        raise InputError(f"{has}, but not {', '.join(missing)}")
    return mass_eV, channel


def branches(channel: Mapping[str, float]) -> dict[str, float]:
    """The branching ratios, with nunu as its three flavours."""
    ratios = {name: ratio for name, ratio in channel.items() if name != "nunu" and ratio}
    for name in ("nue", "numu", "nutau") if channel.get("nunu") else ():
        ratios[name] = ratios.get(name, 0) + channel["nunu"] / 3
    return ratios


def described(mass_eV: float, channel: Mapping[str, float]) -> str:
    mix = " + ".join(f"{ratio:g} {name}".removeprefix("1 ") for name, ratio in channel.items())
    return f"{mix} at {mass_eV / GEV:.4g} GeV"


def _require_lines(files: dict[Codes, _File], mass_eV: float, ratios: dict[str, float]) -> None:
    """CosmiXs leaves out the pair itself, where that is stable."""
    for name in ratios.keys() & _LINES.keys():
        for codes in (
            codes for codes in files if _LINES[name] in codes and files[codes].is_cosmixs
        ):
            x, per_decade, line = _at_mass(files[codes], mass_eV, {name: 1.0})
            hard = np.linspace(math.log10(0.5), 0, 200)
            per_decade = np.interp(hard, np.log10(x), per_decade, left=0, right=0)
            share = (np.trapezoid(per_decade * 10**hard, hard) + line) / (1 + (len(codes) != 2))
            if share < _LEAST_HARD_SHARE:
                raise InputError(
                    f"{files[codes].table.path} lacks the line of the channel {name}: above "
                    f"x = 0.5 it has {share:.0%} of the energy, where most should be. Leave out "
                    "the file to take the built-in shower, or give that of HDMSpectra or PPPC4DMID"
                )


def _notes(files: dict[Codes, _File], mass_eV: float) -> list[str]:
    masses = next(iter(files.values())).masses_eV
    exact = np.isclose(masses, mass_eV, rtol=1e-4).any()
    notes = [
        f"{'from' if exact else 'interpolated to'} its annihilations at {mass_eV / 2 / GEV:.4g} GeV"
    ]
    if ALL_NEUTRINOS in files:
        return [
            *notes,
            "its name gives no species, so it is all neutrinos and antineutrinos (assumed)",
        ]
    if any(len(codes) == 2 for codes in files):
        notes.append("antiparticles as frequent as particles")
    if missing := [codes for codes in _SPECIES.values() if codes not in files]:
        notes.append(f"no {listed(missing)}: give a folder with the files of all species")
    return notes


def _species(path: Path) -> Codes:
    if re.search(r"anti_?(d|he)", path.stem, re.I):
        raise InputError(f"{path} is of antinuclei, which nucascade does not carry")
    for pattern, codes in _SPECIES.items():
        if re.search(rf"(?<![a-z])(?:{pattern})(?![a-z])", path.stem, re.I):
            return codes
    if re.search("neutrino|nu_?(e|mu|ta)|photon|electron|positron|proton", path.stem, re.I):
        raise InputError(f"cannot tell the species of {path}: keep the name it was published under")
    return ALL_NEUTRINOS


def _files_in(folder: Path) -> dict[Codes, Path]:
    found: dict[Codes, Path] = {}
    for path in sorted(folder.glob("AtProduction*.dat")):
        if not re.search(r"anti_?(d|he)", path.stem, re.I):
            if (codes := _species(path)) in found or codes == ALL_NEUTRINOS:
                raise InputError(
                    f"{folder} must hold one file for each species, but has {path.name} too"
                )
            found[codes] = path
    return {codes: found[codes] for codes in _SPECIES.values() if codes in found}


def _open(path: Path) -> _File:
    text = read_text(path, max_bytes=MAX_BYTES)
    if _LINEAR_HEADER.search(text[:20_000]):
        raise InputError(
            f"{path} has dN/dx in linear x for several masses, and only the tables of dN/dlog10 x "
            "are read by mass and channel: give those, or cut out one mass and channel as x, dN/dx"
        )
    table = parse_table(text, path, max_rows=MAX_ROWS)
    header = _HEADER.search(text[:20_000])
    line = header[1].lower() if header else ""
    if re.search(r"dnd(?!log10x)", line):
        raise table.fault("its columns are not named dNdLog10x, so their quantity is unclear")
    names = re.findall(r"[^\s,;|\"]+", re.sub(r"dndlog10x|[\\\[\]]", "", line))
    if len(names) != table.width - 2:
        raise table.fault(
            f"the header names {len(names)} channels, but the rows have {table.width - 2}"
        )
    channels = {
        channel: 2 + names.index(found[0])
        for channel, spellings in _CHANNELS.items()
        if (found := [name for name in spellings.split() if name in names])
    }
    masses = table.numbers(0)
    table.check((masses > 0) & (masses < 1e30), "this mass is outside any limit")
    return _File(table, channels, 2 * GEV * masses, "dndlog10x" in line)


def _at_mass(file: _File, mass_eV: float, ratios: dict[str, float]) -> tuple[Floats, Floats, float]:
    """x, dN/dlog10 x and the line, linear in the logarithm of the mass."""
    masses = np.unique(file.masses_eV)
    place = float(np.interp(math.log(mass_eV), np.log(masses), np.arange(len(masses))))
    place = round(place) if math.isclose(place, round(place), abs_tol=1e-9) else place
    blocks = []
    for mass in masses[[math.floor(place), math.ceil(place)]]:
        block = file.table.only(np.flatnonzero(file.masses_eV == mass).tolist())
        log_x = block.numbers(1)
        block.check((log_x <= 1e-9) & (log_x > -30), "x must lie above 0 and at most at 1")
        block.check(np.append(len(log_x) > 1, np.diff(log_x) > 0), "x must rise for each mass")
        values = np.zeros_like(log_x)
        for name, ratio in ratios.items():
            column = block.numbers(file.channels[name])
            block.check(
                (column >= 0) & (column < 1e100), "a spectrum cannot be negative or this large"
            )
            if not column.any() and mass != mass_eV and place % 1:
                raise block.fault(f"it has no {name} at {mass / GEV:.4g} GeV to interpolate from")
            values += ratio * column
        blocks.append((np.minimum(log_x, 0), values))
    (log_x, low), upper = blocks
    return _with_line(log_x, low + place % 1 * (np.interp(log_x, *upper) - low))


def _with_line(log_x: Floats, per_decade: Floats) -> tuple[Floats, Floats, float]:
    """If the last bin ends at x = 1, what it has above the one before is a line there."""
    half_step = (log_x[-1] - log_x[-2]) / 2
    if log_x[-1] + half_step < -1e-6:
        return 10**log_x, per_decade, 0.0
    end = min(per_decade[-2:])
    line = (per_decade[-1] - end) * (half_step - log_x[-1])
    nodes = np.unique([*log_x, 0])
    return 10**nodes, np.append(per_decade[:-1], [end] * (len(nodes) - len(log_x) + 1)), float(line)
