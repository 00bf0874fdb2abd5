"""Each number that the paper's results quote, beside ours, as Markdown tables."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
import polars as pl
import scenarios
from scenarios import (
    COLD_ENERGY_EV,
    COLD_MASS_EV,
    LINE_ENERGIES_EV,
    REDSHIFTS,
    RESONANT_REDSHIFT,
    Runs,
    example,
    uubar_name,
)
from scipy.signal import find_peaks

from nucascade import Run
from nucascade.analysis.pictures.names import number_text, percent_text
from nucascade.analysis.queries.budgets import budget, share
from nucascade.analysis.queries.rates import channel_sums, survival_table
from nucascade.analysis.queries.summaries import multiplicities
from nucascade.physics.arrays import Floats
from nucascade.physics.constants import SPEED_OF_LIGHT_CM_S

Row = tuple[str, ...]

# ∫ σ ds/s over the Z peak: 2√2 π GF = 40.4 nb, times the tree-level width over ΓZ.
Z_PEAK_CM2 = 39.4e-33
RELICS_PER_CM3 = 56.0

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
QUOTED_SHARES = {
    "power_law": ["40%", "28%", "30%", "2%", "marginal", "marginal", "marginal", "not listed"],
    "z_resonance": ["79%", "11%", "9%", None, "up to 1%", None, "negligible", None],
}


def tables(runs: Runs) -> str:
    header = ("quantity", "paper", "nucascade")
    return "\n".join(
        [
            _table("E⁻² source at z = 10, all channels", header, _all_channels(runs)),
            _table("E⁻² source at z = 10, Z resonance alone", header, _z_resonance(runs)),
            _table("Lines, with one channel", header, _lines(runs)),
            _table("Closed-form check", ("optical depth of ν₁", "value"), _closed_form(runs)),
        ]
    )


def _table(title: str, header: Row, rows: Iterable[Row]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (header, ("---",) * len(header), *rows)]
    return f"### {title}\n\n" + "\n".join(lines) + "\n"


def _all_channels(runs: Runs) -> Iterator[Row]:
    energy, by_state = scenarios.survival("power_law")
    survival = by_state.mean(axis=0)
    yield "prompt flux starts to fall (ours: by 1%)", "10²⁰ eV", _eV(energy[survival < 0.99][0])
    yield "prompt flux left at 6×10²¹ eV", "10⁻³", f"{np.interp(6e21, energy, survival):.2f}"
    yield "least prompt flux left", "10⁻³ or less", _least(energy, survival)
    _, averaged = scenarios.survival("power_law", mixing="flavour-averaged")
    yield "the same, flavour-averaged as in the paper", "10⁻³ or less", _least(energy, averaged[0])
    yield from _energy_rows(runs, "power_law", without="0.01%", with_them="almost 5%")
    top = [_highest_neutrino_eV(runs[name]) for name in ("power_law", "power_law_absorbed")]
    yield "secondaries raise the highest ν energy by a factor", "10", f"{top[0] / top[1]:.1f}"
    secondary = pl.col("generation") > 0
    rows = multiplicities(runs["power_law"], secondary.alias("secondary"), where=secondary)
    count, error = rows["particles"].sum(), rows["particles_error"].sum()
    yield "secondaries per injected neutrino", "over 210", _with_error(count, error)
    yield "the same, unweighted (primaries even in log E)", "", _unweighted(runs["power_law"])
    yield from _share_rows(runs, "power_law")
    yield "energy above 10²² eV, e± : γ : p", "e± lead", _messengers(runs["power_law"], 1e22)


def _z_resonance(runs: Runs) -> Iterator[Row]:
    energy, by_state = scenarios.survival("z_resonance")
    survival, run = by_state.mean(axis=0), runs["z_resonance"]
    yield "prompt flux starts to fall (ours: by 1%)", "10²¹ eV", _eV(energy[survival < 0.99][0])
    dips = (
        _least(energy[[at]], survival[[at]]) for at in find_peaks(-survival, prominence=0.01)[0]
    )
    yield "dips of the prompt flux", "2×10²², 8×10²², 2×10²³ eV", "; ".join(dips)
    deepest = (_eV(energy[np.argmin(state)]) for state in by_state[::-1])
    yield "deepest dip of ν₃, ν₂ and ν₁", "", ", ".join(deepest)
    yield from _energy_rows(runs, "z_resonance", without="0.1%", with_them="3%")
    gain = _neutrinos_eV(run, 1e21) / _neutrinos_eV(runs["z_resonance_absorbed"], 1e21)
    yield "secondaries raise the ν energy above 10²¹ eV by a factor", "a few", f"{gain:.2f}"
    left = (_flux_ratio(run, centre) for centre in (7e21, 7e22, 5e23))
    yield (
        "ν flux over the unabsorbed one at 7×10²¹, 7×10²², 5×10²³ eV",
        ("falls, then a plateau from 7×10²² eV"),
        ", ".join(left),
    )
    yield from _share_rows(runs, "z_resonance")
    yield "energy above 10²¹ eV, e± : γ : p", "e± lead", _messengers(run, 1e21)
    ends = (_eV(_energy_quantile(run, pdg, 0.99)) for pdg in (22, 2212))
    yield "γ and p spectra end (ours: 99% of their energy lies below)", "10²³ eV", ", ".join(ends)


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
    medium = config.build_medium()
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


def _energy_rows(runs: Runs, name: str, *, without: str, with_them: str) -> Iterator[Row]:
    for label, quoted, key in (("without", without, f"{name}_absorbed"), ("with", with_them, name)):
        totals = budget(runs[key])
        arrives = percent_text(totals.arrived_eV / totals.injected_eV)
        yield f"injected energy that arrives, {label} secondaries", quoted, arrives


def _share_rows(runs: Runs, name: str) -> Iterator[Row]:
    rows = budget(runs[name]).rows
    made = rows.filter(pl.col("name") != "primary")["share"].sum()
    for (origin, label), quoted in zip(ORIGINS.items(), QUOTED_SHARES[name], strict=True):
        if quoted:
            row = rows.filter(name=origin)
            part, error = row["share"].sum(), row["share_error"].sum()
            ours = f"{_with_error(100 * part, 100 * error)}%"
            if origin != "primary" and made:
                ours += f" ({percent_text(part / made)} of the secondaries')"
            yield f"energy at Earth from {label}", quoted, ours


def _arrivals(run: Run, *codes: int) -> pl.DataFrame:
    arrived = run.particles.filter(pl.col("arrival_pdg").abs().is_in(codes))
    return arrived.select("weight", energy="arrival_energy_eV").collect()


def _highest_neutrino_eV(run: Run) -> float:
    return float(_arrivals(run, 12, 14, 16)["energy"].to_numpy().max())


def _energy_quantile(run: Run, pdg: int, level: float) -> float:
    weight, energy = _arrivals(run, pdg).sort("energy").to_numpy().T
    running = np.cumsum(weight * energy)
    return float(np.interp(level * running[-1], running, energy))


def _unweighted(run: Run) -> str:
    injections = run.events.filter(kind="injection").select(birth_event_id="event_id")
    made = run.particles.filter(fate="arrived").join(injections, on="birth_event_id", how="anti")
    return f"{made.select(pl.len()).collect().item() / run.primaries:.1f}"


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
    return f"{_neutrinos_eV(run, low, high) * run.primaries / unabsorbed:.2f}"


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
    return f"{survival.min():.2f} at {_eV(energy[np.argmin(survival)])}"


def _eV(energy: float) -> str:
    return f"{number_text(energy).removeprefix('1.0×')} eV"
