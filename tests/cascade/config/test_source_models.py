"""Each model's flux, through the engine, against a quadrature of its own."""

import numpy as np
import polars as pl
import pytest
from scipy import constants
from scipy.integrate import cumulative_trapezoid, dblquad, quad

from nucascade import Config
from nucascade.analysis.queries.fluxes import flux, flux_without_interactions
from nucascade.physics.sources.black_holes import hawking
from support.quadrature import Quadrature, hubble_length_cm
from support.records import assert_same_tables, simulated

C = 100 * constants.c
KPC = 1e5 * constants.parsec
ERG_MPC3_YR = constants.erg / constants.eV / (1e3 * KPC) ** 3 / constants.Julian_year
GRAM_EV = 1e-3 * constants.c**2 / constants.eV
DARK_MATTER_EV_CM3 = 0.259 * 1.053672e4 * 0.6777**2
MASS = 2e20
RELIC = {"model": "decaying-relic", "mass": MASS, "lifetime": 1e27}

_LOGS = np.linspace(0, 25, 50001)
_AGES = -cumulative_trapezoid(hubble_length_cm(np.expm1(_LOGS[::-1])) / C, _LOGS[::-1], initial=0)


def age(z):
    return np.interp(np.log1p(z), _LOGS, _AGES[::-1])


def midpoints(low, high, count):
    """Points even in the logarithm along a new last axis, and their widths."""
    edges = np.geomspace(low, high, count + 1, axis=-1)
    return np.sqrt(edges[..., 1:] * edges[..., :-1]), np.diff(edges)


def continuum_flux(emission, z_max):
    """Φ(E) = (c/4π) ∫ dz Q(E(1+z), z)/H."""
    stretch, dz = midpoints(1, 1 + z_max, 2000)
    length = hubble_length_cm(stretch - 1) * dz / (4 * np.pi)
    return lambda energy: (emission(energy[..., None] * stretch, stretch - 1) * length).sum(axis=-1)


def line_flux(decay_rate, mass=MASS):
    """Φ(E) = (c/4π) 2 ṅ(z)/(E H(z)) at 1 + z = m/2E."""
    return lambda energy: (
        2 * decay_rate(z := mass / 2 / energy - 1) * hubble_length_cm(z) / (4 * np.pi * energy)
    )


def relic_rate(lifetime, mass=MASS, fraction=1):
    return lambda z: fraction * DARK_MATTER_EV_CM3 / mass * np.exp(-age(z) / lifetime) / lifetime


def free_run(source, primaries=300_000, **options):
    config = Config(run={"primaries": primaries}, source=source, physics={"channels": []})
    return simulated(config, chunk_size=100_000, **options)


def summed_flux(run, energy_range, bins_per_decade, by=()):
    table = flux(run, by, energy_range=energy_range, bins_per_decade=bins_per_decade, sums=["nu"])
    return table.filter(species="nu")


def assert_meets(run, expected, energy_range, points=60):
    """To 1% in wide bins, and within the errors in narrow ones. The errors must be small."""
    for bins_per_decade, tolerance in ((1, 0.01), (10, None)):
        rows = summed_flux(run, energy_range, bins_per_decade)
        low, high, found, error = rows.drop("species").to_numpy().T
        energy, width = midpoints(low, high, points if tolerance else max(points // 10, 2))
        mean = (expected(energy) * width).sum(axis=-1) / (high - low)
        assert (error < (tolerance / 3 if tolerance else 0.05) * mean).all()
        assert (abs(found - mean) < (tolerance * mean if tolerance else 4 * error)).all(), (
            found / mean
        )


@pytest.mark.parametrize(("lifetime", "fraction", "z"), [(1e27, 1, 9), (2e16, 1e-3, 99)])
def test_a_relic_gives_the_closed_form(lifetime, fraction, z):
    source = RELIC | {"lifetime": lifetime, "dark_matter_fraction": fraction, "redshift_max": z}
    expected = line_flux(relic_rate(lifetime, fraction=fraction))
    with free_run(source, 200_000) as run:
        assert_meets(run, expected, (1e20 / (1 + z), 1e20), 200)
        free = flux_without_interactions(run, energy_range=(1e18, 1e20))
        np.testing.assert_allclose(free["flux"], summed_flux(run, (1e18, 1e20), 10)["flux"], 1e-9)


def test_a_decay_table_adds_its_continuum_to_its_line(tmp_path):
    path = tmp_path / "dNdx.txt"
    np.savetxt(path, [(x, 0.3 * x**-1.5) for x in np.geomspace(1e-6, 1, 13)], header="x dN/dx")
    source = RELIC | {"file": path, "line_coefficient": 0.5, "energy_min": 1e18, "redshift_max": 99}
    rate = relic_rate(1e27)

    def emission(energy, z):
        x = 2 * energy / MASS
        return rate(z) * 0.3 * x**-1.5 * 2 / MASS * (x <= 1)

    with free_run(source) as run:
        continuum, line = continuum_flux(emission, 99), line_flux(rate)
        assert_meets(run, lambda energy: continuum(energy) + line(energy) / 4, (1e18, 1e20))


def test_the_halo_is_the_nfw_profile_averaged_over_the_sky():
    def density(cosine, distance):
        r = np.sqrt(distance**2 + 8.2**2 - 2 * 8.2 * distance * cosine)
        return 0.4e9 * 8.2 / r * ((20 + 8.2) / (20 + r)) ** 2 / 2

    def edge(distance):
        return max(-1, (distance**2 + 8.2**2 - 200**2) / (2 * 8.2 * distance))

    column = sum(
        dblquad(density, *ends, edge, 1, epsrel=1e-4)[0] for ends in ((0, 8.2), (8.2, 208.2))
    )
    with free_run(RELIC | {"halo": True, "redshift_max": 9}) as run:
        rows = summed_flux(run, (1e19, 1e20), 1, by="component")
    found = dict(rows.select("group", pl.col("flux") * 9e19).iter_rows())
    assert found["halo"] == pytest.approx(2 * column * KPC / (4 * np.pi * MASS * 1e27), 0.01, 0)
    outside = quad(line_flux(relic_rate(1e27)), 1e19, 1e20, epsabs=0, epsrel=1e-4)[0]
    assert found["extragalactic"] == pytest.approx(outside, 0.01, 0)


def test_pev_photons_from_the_halo_are_absorbed_over_their_true_distances(tmp_path):
    (tmp_path / "line.txt").write_text("0.1 1e-9\n0.2 1e-9\n")
    source = RELIC | {"mass": 2e15, "halo": True, "redshift_max": 1e-3, "line_coefficient": 2}
    source |= {"file": tmp_path / "line.txt", "columns": ["x", "photon"]}
    config = Config(run={"primaries": 50_000}, source=source, physics={"channels": []})
    distance, step = midpoints(1e-3, 208.2, 1000)
    cosine = 1 - 2 * np.linspace(0, 1, 801)[:, None] ** 2
    middle = (cosine[1:] + cosine[:-1]) / 2
    r = np.sqrt(distance**2 + 8.2**2 - 2 * 8.2 * distance * middle)
    density = 0.4e9 * 8.2 / r * (28.2 / (20 + r)) ** 2 * (r < 200) * -np.diff(cosine, axis=0) / 2
    # A photon of 1e15 eV has a mean free path of 8.94 kpc in the CMB.
    column = density.sum(axis=0) @ (step * np.exp(-distance / 8.94)) * KPC
    with simulated(config, chunk_size=50_000) as run:
        rows = flux(run, species="photon", energy_range=(0.9999e15, 1.0001e15))
    found = (rows["flux"] * (rows["energy_high_eV"] - rows["energy_low_eV"])).sum()
    assert found == pytest.approx(2 * column / (4 * np.pi * 2e15 * 1e27), 0.03, 0)


@pytest.mark.parametrize("p", [1, 2.5])
def test_strings_shed_particles_as_a_power_of_time(p):
    source = {"model": "cosmic-strings", "mass": MASS, "emissivity": "1e44 erg/Mpc^3/yr", "p": p}

    def rate(z):
        return 1e44 * ERG_MPC3_YR / MASS * (age(z) / age(0)) ** (p - 4) / (1 + z) ** 3

    with free_run(source | {"redshift_max": 9}, 100_000) as run:
        assert_meets(run, line_flux(rate), (1e19, 1e20), 200)


@pytest.mark.parametrize(
    ("keys", "evolution"),
    [
        ({"evolution_index": 3}, lambda z: (1 + z) ** 3),
        (
            {"evolution": "star-formation"},
            lambda z: (1 + z) ** 2.7 * (1 + 2.9**-5.6) / (1 + ((1 + z) / 2.9) ** 5.6),
        ),
        ({"evolution_file": "z.txt"}, lambda z: np.minimum(1 + 4 * z, 6 - z)),
    ],
)
def test_a_population_follows_its_evolution(keys, evolution, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "z.txt").write_text("z rate\n0 2\n1 10\n6 0\n")
    source = {"model": "population", "index": 2.3, "energy_min": 1e18, "energy_max": 3e19}
    source |= keys | {"emissivity": "1e44 erg/Mpc^3/yr", "redshift_max": 4}
    norm = 1e44 * ERG_MPC3_YR * 0.3 / (1e18**-0.3 - 3e19**-0.3)

    def emission(energy, z):
        return norm * energy**-2.3 * evolution(z) * (energy <= 3e19)

    with free_run(source) as run:
        assert_meets(run, continuum_flux(emission, 4), (1e18, 1e19))


def test_a_function_works_in_several_workers():
    def emission(energy, z, pdg):
        return 1e-60 * (pdg == -14) * (1e18 / energy) ** (2 + z / 4) * (energy < 2e19)

    source = {"function": emission, "energy_min": 1e18, "energy_max": 3e19, "redshift_max": 3}
    with free_run(source, 100_010) as run, free_run(source, 100_010, workers=2) as other:
        assert_same_tables(run, other)
    with free_run(source) as run:
        assert run.particles.select("pdg").unique().collect().item() == -14
        assert_meets(run, continuum_flux(lambda e, z: emission(e, z, -14), 3), (1e18, 1e19))


def test_a_luminous_point_gives_its_luminosity_over_the_luminosity_distance():
    source = {"redshift": 2, "energy_min": 3e18, "energy_max": 3e19, "luminosity": "1e38 W"}
    distance = 3 * quad(hubble_length_cm, 0, 2)[0]
    e2_flux = 1e38 / constants.eV / (4 * np.pi * distance**2) / np.log(10)
    with free_run(source, 100_000) as run:
        assert_meets(run, lambda energy: e2_flux / energy**2, (1e18, 1e19))


def black_hole_flux(energy):
    """Follow each initial mass through its life, for the source of the test below."""
    logs = np.linspace(np.log(1e5), np.log(1e18), 6001)
    per_log = np.exp(logs) / hawking.mass_loss_g_s(np.exp(logs))
    lives = np.log(per_log[0] / 3 + cumulative_trapezoid(per_log, logs, initial=0))
    today = np.exp(np.interp(np.log(age(0)), lives, logs))
    # The holes that just outlive today shine most, so the grid crowds there.
    excess, excess_step = midpoints(1e9, 5e15, 60)
    initial, step = np.hstack([midpoints(5e13, today, 100), (today + excess, excess_step)])
    number = 1e-8 * DARK_MATTER_EV_CM3 / GRAM_EV * step / initial**2 / (np.sqrt(2 * np.pi) * 0.5)
    number *= np.exp(-0.5 * (np.log(initial / 6e14) / 0.5) ** 2)
    life = np.exp(np.interp(np.log(initial), logs, lives))
    left, dt = midpoints(np.maximum(life - age(0), 1e3), np.maximum(life - age(9), 2e3), 150)
    stretch = np.exp(np.interp(life[:, None] - left, _AGES, _LOGS[::-1]))
    temperature = hawking.temperature_eV(np.exp(np.interp(np.log(left), lives, logs)))
    weight = C / (4 * np.pi) * number[:, None] * dt * stretch * (life > age(9))[:, None]

    def at(one):
        x = np.minimum(one * stretch / temperature, 300)
        return (weight * hawking.neutrino_emission(x) * (one * stretch < 2e10)).sum()

    return np.vectorize(at)(energy)


HOLES = {"model": "primordial-black-holes", "mass": "6e14 g", "width": 0.5, "redshift_max": 9}
HOLES |= {"dark_matter_fraction": 1e-8}


def test_black_holes_emit_over_their_lives():
    with free_run(HOLES | {"energy_max": 2e10}, 600_000) as run:
        assert_meets(run, black_hole_flux, (1e9, 1e10), 40)


def test_the_tail_of_black_holes_falls_as_the_third_power():
    with free_run(HOLES | {"energy_min": 1e14, "energy_max": 1e19}, 100_000) as run:
        rows = summed_flux(run, (1e14, 1e18), 5)
    assert np.polyfit(np.log(rows["energy_low_eV"]), np.log(rows["flux"]), 1)[0] == pytest.approx(
        -3, abs=0.01
    )


def test_a_blackhawk_table_of_hawkings_own_spectrum_gives_the_same_source(tmp_path):
    energy = np.geomspace(1e-2, 1e2, 200)
    each = 1e9 / 3 * hawking.neutrino_emission(1e9 * energy / hawking.temperature_eV(1e13))
    header = "Hawking secondary spectra\nenergy/particle photon electron nu_e nu_mu nu_tau proton"
    rows = np.column_stack([energy, *[9 * each] * 2, *[each] * 3, each])
    np.savetxt(tmp_path / "holes.txt", rows, header=header, comments="")
    built_in, tabulated = (
        Config(source=HOLES | keys).build_source()
        for keys in ({}, {"file": tmp_path / "holes.txt", "table_mass": "1e13 g"})
    )
    assert tabulated.flux_per_primary == pytest.approx(built_in.flux_per_primary, 0.005, 0)
    weights = (s.draw(np.random.default_rng(1), 1000).weight for s in (built_in, tabulated))
    assert np.median(abs(np.divide(*weights) - 1)) < 0.005


def test_without_secondaries_the_flux_is_damped_by_the_optical_depth():
    mass = 2e23
    config = Config(
        run={"primaries": 200_000},
        source=RELIC | {"mass": mass, "redshift_max": 9},
        physics={"channels": ["nunubar_uu"], "lightest_mass": 0.1, "secondaries": False}
        | {"overdensity": 30},
    )
    quadrature = Quadrature(config)

    def survival(energy):
        z = mass / 2 / energy - 1
        depths = [quadrature.depth(state, energy, 0 * z, z, steps=150) for state in (1, 2, 3)]
        return np.exp(-np.array(depths)).mean(axis=0)

    assert survival(np.array([1.5e22]))[0] < 0.7
    free = line_flux(relic_rate(1e27, mass), mass)
    with simulated(config, chunk_size=100_000) as run:
        assert_meets(run, lambda energy: free(energy) * survival(energy), (1e22, 1e23))
