"""Each number that the paper's results quote, beside ours, as Markdown tables."""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np
import polars as pl
import scenarios
from scenarios import (
    COLD_ENERGY_EV,
    COLD_MASS_EV,
    HYPOTHESIS,
    LINE_ENERGIES_EV,
    REDSHIFTS,
    RESONANT_REDSHIFT,
    Runs,
    example,
    uubar_name,
)
from scipy.signal import find_peaks

from nucascade import Run, reweight
from nucascade.analysis.pictures.names import number_text, percent_text
from nucascade.analysis.queries.budgets import budget, share
from nucascade.analysis.queries.neutrino_rates import channel_sums, survival_table
from nucascade.analysis.queries.summaries import multiplicities
from nucascade.physics.arrays import Flags, Floats
from nucascade.physics.constants import MPC_CM, SPEED_OF_LIGHT_CM_S
from nucascade.physics.neutrinos.scattering.electroweak import Z_MASS_EV

Row = tuple[str, ...]

# ∫ σ ds/s over the Z peak: 2√2 π GF = 40.4 nb, times the tree-level width over ΓZ.
Z_PEAK_CM2 = 39.4e-33
RELICS_PER_CM3 = 56.0
HEAVY_MASS_EV = 0.4

ORIGINS = {
    "hadronisation": "hadronisation",
    "nunubar": "direct νν̄ products",
    "lepton_decay": "μ and τ decays",
    "nunu": "νν scattering",
    "primary": "untouched primaries",
    "nugamma": "direct νγ products",
    "neutron_decay": "neutron decays",
    "boson_decay": "W, Z and top decays",
}
# The energy that arrives without and with secondaries, and their number.
QUOTED_TOTALS = {
    "power_law": ("0.01%", "almost 5%", "over 210"),
    "z_resonance": ("0.1%", "3%", None),
}
QUOTED_SHARES = {
    "power_law": ["40%", "28%", "30%", "2%", "marginal", "marginal", "marginal", "not listed"],
    "z_resonance": ["79%", "11%", "9%", None, "up to 1%", None, "negligible", None],
}


def tables(runs: Runs) -> str:
    both = ("quantity", "paper", "its equations", "hypothesis")
    source = "E⁻² source at z = 10"
    return "\n".join(
        [
            _table(f"{source}, all channels", both, _both_ways(_all_channels, runs, "power_law")),
            _table(
                f"{source}, Z resonance alone", both, _both_ways(_z_resonance, runs, "z_resonance")
            ),
            *(
                _table(f"Primaries even in log E, {title}", both, _both_ways(_even, runs, name))
                for name, title in (
                    ("power_law", "all channels"),
                    ("z_resonance", "Z resonance alone"),
                )
            ),
            _table("Lines, with one channel", ("quantity", "paper", "nucascade"), _lines(runs)),
            _table("Closed-form check", ("optical depth of ν₁", "value"), _closed_form(runs)),
            _table(
                "The Z resonance's optical depth for a mass of 0.4 eV",
                ("1 + z at the resonance", "Eberle et al.", "nucascade"),
                _eberle(),
            ),
        ]
    )


def _table(title: str, header: Row, rows: Iterable[Row]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (header, ("---",) * len(header), *rows)]
    return f"### {title}\n\n" + "\n".join(lines) + "\n"


def _both_ways(rows: Callable[[Runs, str], Iterator[Row]], runs: Runs, name: str) -> Iterator[Row]:
    """Each row with one more cell, for the hypothesis."""
    for row, guessed in zip(rows(runs, name), rows(runs, name + HYPOTHESIS), strict=True):
        yield *row, guessed[-1]


def _all_channels(runs: Runs, name: str) -> Iterator[Row]:
    energy, by_state = scenarios.survival(name)
    survival, run, absorbed = by_state.mean(axis=0), runs[name], runs[f"{name}_absorbed"]
    yield "prompt flux starts to fall (ours: by 1%)", "10²⁰ eV", _first(energy, survival < 0.99)
    yield "prompt flux left at 10²⁰ eV", "", _left(np.interp(1e20, energy, survival))
    yield "prompt flux is down to 10⁻³", "6×10²¹ eV", _first(energy, survival < 1e-3)
    yield "least prompt flux left", "10⁻³ or less", _least(energy, survival)
    _, averaged = scenarios.survival(name, mixing="flavour-averaged")
    yield "the same, flavour-averaged as in the paper", "10⁻³ or less", _least(energy, averaged[0])
    gain = _highest_neutrino_eV(run) / _highest_neutrino_eV(absorbed)
    yield "secondaries raise the highest ν energy by a factor", "10", f"{gain:.1f}"
    yield from _energy_rows(run, absorbed, name)
    yield "energy above 10²² eV, e± : γ : p", "e± lead", _messengers(run, 1e22)


def _z_resonance(runs: Runs, name: str) -> Iterator[Row]:
    energy, by_state = scenarios.survival(name)
    survival, run, absorbed = by_state.mean(axis=0), runs[name], runs[f"{name}_absorbed"]
    yield "prompt flux starts to fall (ours: by 1%)", "10²¹ eV", _first(energy, survival < 0.99)
    depth = -np.log(np.maximum(survival, 1e-300))
    dips = (_least(energy[[at]], survival[[at]]) for at in find_peaks(depth, prominence=0.015)[0])
    yield "dips of the prompt flux", "2×10²², 8×10²², 2×10²³ eV", "; ".join(dips)
    gain = _neutrinos_eV(run, 1e21) / _neutrinos_eV(absorbed, 1e21)
    yield "secondaries raise the ν energy above 10²¹ eV by a factor", "a few", f"{gain:.2f}"
    left = (_flux_ratio(run, centre) for centre in (7e21, 7e22, 5e23))
    yield (
        "ν flux over the unabsorbed one at 7×10²¹, 7×10²², 5×10²³ eV",
        ("falls, then a plateau from 7×10²² eV"),
        ", ".join(left),
    )
    yield from _energy_rows(run, absorbed, name)
    yield "energy above 10²¹ eV, e± : γ : p", "e± lead", _messengers(run, 1e21)
    ends = (_eV(_energy_quantile(run, pdg, 0.99)) for pdg in (22, 2212))
    yield "γ and p spectra end (ours: 99% of their energy lies below)", "10²³ eV", ", ".join(ends)


def _even(runs: Runs, name: str) -> Iterator[Row]:
    """As if every decade had as many primaries, which is how they are drawn."""
    yield from _energy_rows(
        *(reweight(runs[name + end], index=1) for end in ("", "_absorbed")), name
    )


def _eberle() -> Iterator[Row]:
    """Their τ = 0.03 (0.71/h) (1+z)³ H₀/H, which holds for a cold relic and a narrow Z."""
    medium = (
        example("z_resonance").replace(physics={"lightest_mass": HEAVY_MASS_EV}).universe.medium
    )
    stretch = np.array([1.5, 3, 6])
    energy = Z_MASS_EV**2 / (2 * HEAVY_MASS_EV * stretch)
    table = survival_table(
        medium, channel_sums(medium), energy, [10], states=["nu_1"], at_earth=True
    )
    hubble_71_per_s = 71e5 / MPC_CM
    theirs = 0.03 * stretch**3 * hubble_71_per_s / medium.cosmology.hubble_rate_per_s(stretch - 1)
    for each, *depths in zip(stretch, theirs, table["optical_depth"], strict=True):
        yield f"{each:g}", *(f"{depth:.3f}" for depth in depths)


def _lines(runs: Runs) -> Iterator[Row]:
    left = (_untouched(runs[uubar_name(50, energy)]) for energy in LINE_ENERGIES_EV)
    yield "uū, z = 50: primaries that arrive, of 10²², 10²³, 10²⁴ eV", "none", ", ".join(left)
    lines = [runs[uubar_name(z, 1e23)] for z in REDSHIFTS]
    for centre, quoted in ((1e18, "alike for z = 10 and 25"), (1e17, "alike for all three")):
        slopes = ", ".join(_slope(run, centre) for run in lines)
        yield f"uū, 10²³ eV: index of ν at {_eV(centre)}, z = 10, 25, 50", quoted, slopes
    made = multiplicities(runs["nugamma_z10"], "generation", species="nu")
    count = made.filter(pl.col("name") != "0")["particles"].sum()
    yield (
        "νγ, 10²³ eV, z = 10: secondary ν per primary",
        "none collected",
        number_text(float(count)),
    )


def _closed_form(runs: Runs) -> Iterator[Row]:
    config = example("power_law").replace(physics={"lightest_mass": COLD_MASS_EV})
    medium = config.universe.medium
    hubble_cm = SPEED_OF_LIGHT_CM_S / medium.cosmology.hubble_rate_per_s(RESONANT_REDSHIFT)
    density = RELICS_PER_CM3 * (1 + RESONANT_REDSHIFT) ** 3
    yield "closed form, 39.4 nb · n c / H", f"{Z_PEAK_CM2 * density * hubble_cm:.3f}"
    sums = channel_sums(medium, ["z-resonance", "all"])
    table = survival_table(medium, sums, np.array([COLD_ENERGY_EV]), [10], states=["nu_1"])
    resonance, everything = table["optical_depth"]
    yield "integral of the rates, Z resonance", f"{resonance:.3f}"
    fates = runs["cold_target"].particles.filter(mass_state=1).select("fate").collect()["fate"]
    arrived, count = (fates == "arrived").sum(), len(fates)
    error = math.sqrt(1 / arrived - 1 / count)
    yield "simulated, Z resonance", _with_error(math.log(count / arrived), error)
    yield "integral of the rates, all channels", f"{everything:.3f}"


def _energy_rows(run: Run, absorbed: Run, name: str) -> Iterator[Row]:
    quoted_for = name.removesuffix(HYPOTHESIS)
    without, with_them, count = QUOTED_TOTALS[quoted_for]
    for label, quoted, each in (("without", without, absorbed), ("with", with_them, run)):
        totals = budget(each, species="nu")
        arrives = percent_text((totals.selected_eV or 0) / totals.injected_eV)
        yield f"injected energy that arrives in ν, {label} secondaries", quoted, arrives
    if count:
        secondary = pl.col("generation") > 0
        made = multiplicities(run, secondary.alias("secondary"), where=secondary)
        ours = _with_error(made["particles"].sum(), made["particles_error"].sum())
        yield "secondaries per injected neutrino", count, ours
    yield from _share_rows(run, quoted_for)


def _share_rows(run: Run, name: str) -> Iterator[Row]:
    rows = budget(run).rows
    made = rows.filter(pl.col("name") != "primary")["share"].sum()
    for (origin, label), quoted in zip(ORIGINS.items(), QUOTED_SHARES[name], strict=True):
        if quoted:
            row = rows.filter(name=origin)
            part, error = row["share"].sum(), row["share_error"].sum()
            ours = f"{_with_error(100 * part, 100 * error)}%"
            if origin != "primary" and made:
                ours += f" ({percent_text(part / made)})"
            yield f"share of {label}", quoted, ours if part else "none drawn"


def _arrivals(run: Run, *codes: int) -> pl.DataFrame:
    arrived = run.particles.filter(pl.col("arrival_pdg").abs().is_in(codes))
    return arrived.select("weight", energy="arrival_energy_eV").collect()


def _highest_neutrino_eV(run: Run) -> float:
    return float(_arrivals(run, 12, 14, 16)["energy"].to_numpy().max())


def _energy_quantile(run: Run, pdg: int, level: float) -> float:
    weight, energy = _arrivals(run, pdg).sort("energy").to_numpy().T
    running = np.cumsum(weight * energy)
    return float(np.interp(level * running[-1], running, energy))


def _with_error(value: float, error: float) -> str:
    """Rounded to the first digit of the error."""
    digits = max(0, -math.floor(math.log10(error))) if error else 0
    return f"{value:.{digits}f} ± {error:.{digits}f}"


def _untouched(run: Run) -> str:
    return percent_text(
        float(multiplicities(run, "origin").filter(name="primary")["particles"].sum())
    )


def _neutrinos_eV(run: Run, low: float, high: float = math.inf) -> float:
    """The energy that neutrinos of this range bring to Earth, per injected neutrino."""
    return budget(run, "species", species="nu", energy_range=(low, high)).selected_eV or 0.0


def _flux_ratio(run: Run, centre: float) -> str:
    """Within a factor 1.5 of `centre`, the ν energy at Earth over that with no interactions."""
    low, high = centre / 1.5, centre * 1.5
    energy = pl.col("energy_eV") / (1 + pl.col("z"))
    primaries = run.events.filter(energy.is_between(low, high), kind="injection")
    unabsorbed = primaries.select((energy * pl.col("weight")).sum()).collect().item()
    ratio = _neutrinos_eV(run, low, high) * run.primaries / unabsorbed
    return number_text(ratio) if ratio else "none"


def _slope(run: Run, centre: float) -> str:
    """γ of dN/dE ∝ E^−γ, from the half decades on either side of `centre`."""
    step = math.sqrt(10)
    upper = pl.col("arrival_energy_eV") >= centre
    above, error = share(run, upper, species="nu", energy_range=(centre / step, centre * step))
    if not 0 < above < 1:
        return "too few"
    odds_error = error / (above * (1 - above))
    return _with_error(2 - math.log(above / (1 - above), step), odds_error / math.log(step))


def _messengers(run: Run, above_eV: float) -> str:
    rows = budget(run, "species", energy_range=(above_eV, math.inf)).rows
    parts = [rows.filter(name=name)["energy_eV"].sum() for name in ("electron", "photon", "proton")]
    return " : ".join(f"{100 * part / sum(parts):.0f}" for part in parts) if any(parts) else "none"


def _least(energy: Floats, survival: Floats) -> str:
    return f"{_left(survival.min())} at {_eV(energy[np.argmin(survival)])}"


def _left(survival: float) -> str:
    return number_text(survival) if survival > 1e-12 else "under 10⁻¹²"


def _first(energy: Floats, reached: Flags) -> str:
    return _eV(energy[reached][0]) if reached.any() else "never"


def _eV(energy: float) -> str:
    return f"{number_text(energy).removeprefix('1.0×')} eV"
