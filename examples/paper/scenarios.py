"""The paper's simulations: the configurations in `examples/`, and variants of them."""

import sys
from functools import cache, partial
from pathlib import Path

import nucascade
from nucascade.analysis.queries.neutrino_rates import channel_sums, log_grid, survival_table
from nucascade.config import Config, load_config
from nucascade.physics.arrays import Floats
from nucascade.physics.neutrinos.scattering.electroweak import Z_MASS_EV

EXAMPLES = Path(__file__).resolve().parents[1]
REDSHIFTS = (10, 25, 50)
# The paper's text gives only the middle one.
LINE_ENERGIES_EV = (1e22, 1e23, 1e24)

# The closed-form check: a neutrino from redshift 10 meets the Z peak of cold relics at z = 3.
COLD_MASS_EV, RESONANT_REDSHIFT = 0.1, 3
COLD_ENERGY_EV = Z_MASS_EV**2 / (2 * COLD_MASS_EV) * (1 + 10) / (1 + RESONANT_REDSHIFT)

# A guess at the paper's absorption: relics denser by (1+z)³, met with its treatment of mixing.
HYPOTHESIS = "_index_3"
HYPOTHESIS_PHYSICS = {"overdensity_index": 3, "mixing": "flavour-averaged"}

Runs = dict[str, nucascade.Run]


def uubar_name(z: int, energy_eV: float) -> str:
    return f"uubar_z{z}_{energy_eV:.0e}".replace("+", "")


def example(name: str) -> Config:
    """With the paper's unpolarised decays, and with the hypothesis if the name ends in it."""
    config = load_config(EXAMPLES / f"{name.removesuffix(HYPOTHESIS)}.toml")
    guessed = HYPOTHESIS_PHYSICS if name.endswith(HYPOTHESIS) else {}
    return config.replace(physics={"polarisation": False} | guessed)


@cache
def survival(name: str, **physics: str) -> tuple[Floats, Floats]:
    """Energies at Earth, and each mass state's chance to come from redshift 10 untouched."""
    medium = example(name).replace(physics=physics).universe.medium
    energy = log_grid(1e18, 9e23, 200)
    table = survival_table(medium, channel_sums(medium), energy, [10], at_earth=True)
    return energy, table["survival"].to_numpy().reshape(3, -1)


def configurations(scale: float = 1) -> dict[str, Config]:
    """Each run by name. `scale` multiplies the number of primaries."""

    def variant(name: str, primaries: int, **sections: dict[str, object]) -> Config:
        return example(name).replace(
            run={"primaries": max(round(primaries * scale), 1)}, **sections
        )

    # Few neutrinos of a line interact, so each is made to, and weighted by its chance.
    line = partial(variant, primaries=5000, sampling={"force_interaction": True})
    found = {}
    for z in REDSHIFTS:
        for energy in LINE_ENERGIES_EV:
            found[uubar_name(z, energy)] = line(f"uubar_z{z}", source={"energy": energy})
        for group in ("nunu", "nugamma"):
            found[f"{group}_z{z}"] = line(group, source={"redshift": z})
    absorbed = {"secondaries": False}
    for name in ("power_law", "z_resonance"):
        # Under the hypothesis a primary interacts ten times on average.
        for each, primaries in ((name, 100_000), (name + HYPOTHESIS, 8000)):
            found[each] = variant(each, primaries)
            found[f"{each}_absorbed"] = variant(each, 1_000_000, physics=absorbed)
    found["cold_target"] = variant(
        "uubar_z10",
        300_000,
        source={"energy": COLD_ENERGY_EV},
        physics={"channels": ["z-resonance"], "lightest_mass": COLD_MASS_EV} | absorbed,
    )
    return found


def simulate_all(folder: Path, *, workers: int, scale: float) -> Runs:
    """Simulate each scenario in a folder of its own, going on from what is there."""
    runs, wanted = {}, configurations(scale)
    for number, (name, config) in enumerate(wanted.items(), start=1):
        print(f"run {number} of {len(wanted)}: {name}", file=sys.stderr)
        out = folder / name
        runs[name] = nucascade.simulate(config, out=out, workers=workers, resume=True)
    return runs
