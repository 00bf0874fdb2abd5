"""Tables written from a grammar of headers, units and layouts, each with its meaning."""

import json
import math
from dataclasses import dataclass

import numpy as np

from nucascade.storage.inputs.limit_tables import read_limit
from nucascade.storage.inputs.spectra import spectrum_table

ERG_EV = 1 / 1.602176634e-12
ENERGY_UNITS = {"eV": 1, "MeV": 1e6, "GeV": 1e9, "TeV": 1e12, "PeV": 1e15, "EeV": 1e18}
ENERGY_WORDS = ["E", "energy", "Energy", "Enu", "E_nu", "Eν", r"$E_\nu$", "Neutrino energy"]
WITH_UNIT = ["{} [{}]", "{}[{}]", "{} ({})", "{} in {}"]
LOGS = ["log10({})", "Log10[{}]", "lg({})", "Log[10,{}]", "log10 {}", r"\log_{{10}}({})", "ln({})"]
NOUNS = ["dN/dE", "flux", "Phi", "Φ", "J(E)", "dΦ/dE", r"\frac{dN}{dE}", "F(E)", "dNdE"]
POWERS = {1: ["E"], 2: ["E^2", "E**2", "E²", "E^{2}", "E2", r"E_\nu^2"], 3: ["E^3", "E³"]}
PRODUCTS = [
    "{power} {noun}",
    "{power}*{noun}",
    "{noun}*{power}",
    "{noun} × {power}",
    "{power}·{noun}",
]
FLAVOURS = [
    ["nu_e", "nu_mu", "nu_tau"],
    ["nue", "numu", "nutau"],
    ["νe", "νμ", "ντ"],
    ["nue+nuebar", "numu+numubar", "nutau+nutaubar"],
    ["electron neutrinos", "muon neutrinos", "tau neutrinos"],
    [r"$\nu_e+\bar\nu_e$", r"$\nu_\mu+\bar\nu_\mu$", r"$\nu_\tau+\bar\nu_\tau$"],
]
ANTI = [["anue", "anumu", "anutau"], ["nu_e_bar", "nu_mu_bar", "nu_tau_bar"], ["ν̄e", "ν̄μ", "ν̄τ"]]
REMARKS = ["toy blazar, cutoff at 900 EeV", "gamma=2.1 and no cutoff", "L = 1e45 erg/s, z = 0.3",
           "E^-2 spectrum", "TeV blazar", "made in 2024", "10 points per decade"]  # fmt: skip
CONVENTIONS = {
    None: [""],
    True: ["per flavour", "single-flavor limit", "for each neutrino flavour", "flavour: one"],
    False: ["all flavours", "All-flavor", "sum of all three flavours", "nu_e+nu_mu+nu_tau"],
}
WIDTHS = {
    None: [""],
    1.0: ["decade-wide bins", "1 bin per decade", "bin width: 1 decade", "Δlog10(E) = 1"],
    0.5: ["half-decade bins", "Energy bins per decade: 2", "bins of 0.5 decades", "0.5 dex bins"],
}
# Nothing can be known of what such a column holds.
RIDDLES = ["sqrt({})", "{} ratio", "{} / reference", "{}^-1", "{} per nucleon?", "exp({})"]


@dataclass
class Written:
    """`per_eV` is dN/dE in eV, cm and s, in 1, 3 or 6 columns; None if it must be refused."""

    content: bytes
    energy_eV: np.ndarray
    per_eV: np.ndarray | None
    per_flavour: bool | None = None
    width_decades: float | None = None


def write_table(rng, *, limit=False):
    """`rng` is a `random.Random`."""
    energy = 10 ** (rng.uniform(14, 17) + 0.5 * np.arange(rng.randint(3, 7)))
    kinds = 1 if limit else rng.choice([1, 1, 3, 6])
    per_eV = np.array(
        [rng.uniform(1, 9) * energy ** -rng.uniform(1.5, 2.5) for _ in range(kinds)]
    ).T
    quantity, stored = _quantity(rng, energy, per_eV, with_unit=limit or rng.random() < 0.5)
    riddle = rng.random() < 0.08
    quantity = rng.choice(RIDDLES).format(quantity) if riddle else quantity
    species = (
        [*rng.choice(FLAVOURS)] if kinds == 3 else [*rng.choice(FLAVOURS[:3]), *rng.choice(ANTI)]
    )
    names = [quantity] if kinds == 1 else [f"{each} {quantity}" for each in species]
    values = list(zip(names, stored.T, strict=True))
    rng.shuffle(values)
    if kinds == 1 and not limit and rng.random() < 0.2:
        values.append((rng.choice(["error", "flux_err", "sigma", "photon"]), stored[:, 0] / 7))
    axis = _axis(rng, energy)
    columns = [*values, axis] if rng.random() < 0.1 else [axis, *values]
    per_flavour, width = (rng.choice(list(c)) if limit else None for c in (CONVENTIONS, WIDTHS))
    remarks = rng.sample(REMARKS, rng.randint(0, 2))
    remarks += filter(None, [rng.choice(CONVENTIONS[per_flavour]), rng.choice(WIDTHS[width])])
    content = _saved(rng, _laid_out(rng, columns, remarks))
    return Written(content, energy, None if riddle else per_eV, per_flavour, width)


def _axis(rng, energy_eV):
    word, unit = rng.choice(ENERGY_WORDS), rng.choice(list(ENERGY_UNITS))
    values = energy_eV / ENERGY_UNITS[unit]
    if rng.random() < 0.3:
        return _logarithm(rng, f"{word}/{unit}", values)
    if rng.random() < 0.15:
        return f"{word} [{rng.choice(['1e3', '10^3', '10³', '1000'])} {unit}]", values / 1e3
    return rng.choice([*WITH_UNIT, "{}/{}", "{}_{}"]).format(word, unit), values


def _logarithm(rng, name, values):
    form = rng.choice(LOGS)
    return form.format(name), np.log(values) if form.startswith("ln") else np.log10(values)


def _quantity(rng, energy_eV, per_eV, *, with_unit):
    power, name = rng.choice([0, 1, 2, 2, 3]), rng.choice(NOUNS)
    values = per_eV * energy_eV[:, None] ** power
    if power == 1 and rng.random() < 0.4:
        name = rng.choice(["dN/dlnE", "dN/dlog10E", "dN/dlog10(E)"])
        values = values * (math.log(10) if "10" in name else 1)
    elif power and with_unit and rng.random() < 0.3:
        name = "flux"  # only its unit gives it away
    elif power:
        name = rng.choice(PRODUCTS).format(power=rng.choice(POWERS[power]), noun=name)
    if with_unit:
        unit, size = _flux_unit(rng, power - 1)
        name, values = rng.choice(WITH_UNIT[:3]).format(name, unit), values / size
    return _logarithm(rng, name, values) if rng.random() < 0.25 else (name, values)


def _flux_unit(rng, n):
    """A unit with n powers of an energy, and its size."""
    energy, in_eV = rng.choice([*ENERGY_UNITS.items(), ("erg", ERG_EV)])
    area, in_cm = rng.choice([("cm", 1), ("m", 1e2), ("km", 1e5)])
    time, in_s = rng.choice([("s", 1), ("sec", 1), ("yr", 365.25 * 86400)])
    powers = [(energy, n)] * bool(n) + [(area, -2), (time, -1), ("sr", -1)]
    raised = rng.choice(
        ["{}^{}", "{}{}", "{}^{{{}}}", "{}$^{{{}}}$", "{}**{}", "unicode", "/", "/("]
    )

    def spell(name, power):
        if raised == "unicode":
            return name + str(power).translate(str.maketrans("-12", "⁻¹²")) * (power != 1)
        return name if power == 1 else ("{}^{}" if "/" in raised else raised).format(name, power)

    text = rng.choice(" .*").join(spell(*each) for each in powers)
    if "/" in raised:
        above = " ".join(spell(name, power) for name, power in powers if power > 0) or "1"
        below = [spell(name, -power) for name, power in powers if power < 0]
        text = f"{above}/({' '.join(below)})" if "(" in raised else "/".join([above, *below])
    size = in_eV**n / in_cm**2 / in_s
    if rng.random() < 0.2 and not text.startswith("1"):
        return f"{rng.choice(['1e-8', '10^-8', '10⁻⁸', '10^{-8}'])} {text}", size * 1e-8
    return text, size


def _laid_out(rng, columns, remarks):
    names = [name for name, _ in columns]
    rows = np.column_stack([values for _, values in columns])[:: rng.choice([1, 1, -1])]
    layout = rng.choice(["line", "line", "comment", "numbered", "listed", "index", "count", "json"])
    if layout == "json":
        content = dict(zip(names, rows.T.tolist(), strict=True))
        return json.dumps({"Description": ". ".join(remarks)} | content, ensure_ascii=False)
    separator = rng.choice([" ", "   ", "\t", ",", ", ", ";", "|"])
    mark = "," if "," not in separator and rng.random() < 0.2 else "."
    cells = [[f"{x:.14e}".replace(".", mark) for x in row] for row in rows]
    hash_ = rng.choice(["# ", "#", "% "])
    if layout == "index":
        names, cells = ["", *names], [[str(i), *row] for i, row in enumerate(cells)]
    header = {
        "comment": [hash_ + separator.join(names)],
        "numbered": [f"{hash_}column {i}: {name}" for i, name in enumerate(names, 1)],
        "listed": [f"{hash_}Columns:", *(hash_ + name for name in names)],
        "count": [separator.join(names), str(len(rows))],
    }.get(layout, [separator.join(names)])
    return "\n".join(
        [*(hash_ + each for each in remarks), *header, *map(separator.join, cells), ""]
    )


def _saved(rng, text):
    text = text.replace("\n", rng.choice(["\n", "\n", "\r\n", "\r"]))
    return text.encode(rng.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16", "utf-16-be"]))


def misreads(written, path, limit, **said):
    if not limit:
        return misreads_spectrum(written, spectrum_table(path, **said).rows)
    found = read_limit(path, **said)
    conventions = found.per_flavour, found.flavours_assumed, found.width_decades
    return misreads_limit(written, found.energy_eV, found.e2_flux_eV, *conventions)


def misreads_spectrum(written, rows):
    if written.per_eV is None or rows.shape[1] != 1 + written.per_eV.shape[1]:
        return True
    shapes = rows[:, 1:] / rows[0, 1], written.per_eV / written.per_eV[0, 0]
    return not (_close(rows[:, 0], written.energy_eV) and _close(*shapes))


def misreads_limit(written, energy_eV, e2_flux_eV, per_flavour, assumed, width_decades):
    return not (
        written.per_eV is not None
        and _close(energy_eV, written.energy_eV)
        and _close(e2_flux_eV, written.per_eV[:, 0] * written.energy_eV**2)
        and (per_flavour, assumed)
        == (written.per_flavour is not False, written.per_flavour is None)
        and width_decades == (written.width_decades or 1)
    )


def _close(a, b):
    return np.shape(a) == np.shape(b) and np.allclose(a, b, rtol=1e-9, atol=0)
