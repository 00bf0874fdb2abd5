"""For each model and each of its keys: a source, and a change of that key that must matter."""

_BLACKHAWK = "energy/particle photon nu_e nu_mu nu_tau\n"
FILES = {
    "hard.txt": "1e18 1\n1e20 1e-3\n",
    "soft.txt": "E[eV] dN/dE\n1e18 1\n1e20 1e-5\n",
    "decay.txt": "1e-3 10\n1 0.01\n",
    "other_decay.txt": "1e-3 20\n1 0.01\n",
    "rising.txt": "0 1\n10 5\n",
    "falling.txt": "0 1\n10 0.5\n",
    "hawking.txt": _BLACKHAWK + "1 1e19 1e20 1e20 1e20\n100 1e17 1e18 1e18 1e18\n",
    "two.txt": "1e18 1 2\n1e20 1e-3 1e-4\n",
    "two_decays.txt": "1e-3 10 20\n1 0.01 0.01\n",
    "two_rates.txt": "0 1 1\n10 5 0.5\n",
    "bare_hawking.txt": "1 1e20 1e20\n100 1e18 1e17\n",
    "other_hawking.txt": _BLACKHAWK + "1 1e19 1e20 1e20 1e20\n100 1e17 1e17 1e17 1e17\n",
}

_POWER_LAW = {"energy_min": 1e18, "energy_max": 1e20}
_TABLE = {"file": "hard.txt", "energy_unit": "eV"}
_FLAVOURS = {"flavours": [1, 2, 0], "antineutrino_fraction": 0.2}


def _changes(base, **values):
    return {key: (base, {key: value}) for key, value in values.items()}


def _table_keys(base, axis, quantity):
    base = base | {"columns": [axis, "nu", "-"]}
    return _changes(base, columns=[axis, "-", "nu"], quantity=quantity)


def _halo_keys(base):
    keys = {
        "halo_profile": "burkert",
        "halo_radius": "10 kpc",
        "declination": [0, 90],
        "region": {"cone": 10},
    }
    in_halo = _changes(base | {"halo": True}, halo_density="0.3 GeV/cm^3", **keys)
    return _changes(base, dark_matter_fraction=0.5, halo=True) | in_halo


def _spectra(base):
    return (
        _changes(
            base | _POWER_LAW, index=2.5, cutoff=1e19, energy_min=1e19, energy_max=1e21, **_FLAVOURS
        )
        | _changes(base | {"energy": 1e20}, energy=1e21, particle="photon")
        | _changes(base | _TABLE, file="soft.txt", energy_unit="keV")
        | _table_keys(base | _TABLE | {"file": "two.txt"}, "energy", "E^2 dN/dE")
        | {"spectrum": (base | _POWER_LAW, {"spectrum": "line", "energy": 1e20})}
    )


def _decays(base):
    table = base | {"file": "decay.txt", "line_coefficient": 1}
    return (
        _changes(base, mass=1e21, redshift_max=5, channel="bb", **_FLAVOURS)
        | _changes(table, line_coefficient=0.5, energy_min=1e18)
        | _table_keys(table | {"file": "two_decays.txt"}, "x", "dN/dlog10x")
        | {"file": (table, {"file": "other_decay.txt", "line_coefficient": 1})}
    )


def _flat(energy_eV, z, pdg):
    return 1e-60 + 0 * z


_POINT = {"redshift": 1, "luminosity": "1e45 erg/s"}
_POPULATION = {"emissivity": "1e44 erg/Mpc^3/yr"}
_TWO_RATES = {"evolution_file": "two_rates.txt", "evolution_columns": ["z", "rate", "-"]}
_RELIC = {"mass": 1e20, "lifetime": 1e28}
_PAIRS = {"mass": 1e20, "cross_section": 1e-20}
_STRINGS = {"mass": 1e20, "emissivity": "1e40 erg/Mpc^3/yr"}
_HOLES = {"mass": "1e15 g", "energy_max": 1e13, "redshift_max": 10}
_TABLED_HOLES = _HOLES | {"file": "hawking.txt", "table_mass": "1e13 g"}
_FUNCTION = _POWER_LAW | {"function": _flat, "redshift_max": 1}

CHANGES = {
    "point": _spectra(_POINT)
    | _changes(_POINT | _POWER_LAW, redshift=2, distance="1 Mpc", luminosity="1e46 erg/s"),
    "population": _spectra(_POPULATION)
    | _changes(
        _POPULATION | _POWER_LAW,
        emissivity="1e45 erg/Mpc^3/yr",
        evolution="star-formation",
        evolution_index=3,
        redshift_max=5,
    )
    | _changes(_POPULATION | _POWER_LAW | {"evolution_index": 3}, redshift_break=1)
    | _changes(
        _POPULATION | _POWER_LAW | {"evolution_file": "rising.txt"}, evolution_file="falling.txt"
    )
    | _changes(_POPULATION | _POWER_LAW | _TWO_RATES, evolution_columns=["z", "-", "rate"]),
    "decaying-relic": _decays(_RELIC) | _changes(_RELIC, lifetime=1e29) | _halo_keys(_RELIC),
    "annihilating-relic": _decays(_PAIRS)
    | _changes(_PAIRS, cross_section=1e-21, clumping=1e5)
    | _halo_keys(_PAIRS),
    "cosmic-strings": _decays(_STRINGS) | _changes(_STRINGS, emissivity="1e41 erg/Mpc^3/yr", p=2),
    "primordial-black-holes": _changes(
        _HOLES,
        mass="2e15 g",
        width=0.5,
        showers=True,
        energy_min=1e10,
        energy_max=1e14,
        redshift_max=5,
    )
    | _halo_keys(_HOLES)
    | _table_keys(_TABLED_HOLES | {"file": "bare_hawking.txt"}, "energy [GeV]", "E dN/dE")
    | _changes(_TABLED_HOLES, table_mass="2e13 g")
    | {"file": (_TABLED_HOLES, {"file": "other_hawking.txt", "table_mass": "1e13 g"})},
    "function": _changes(
        _FUNCTION,
        function=lambda energy_eV, z, pdg: 1e-60 * (1 + z),
        energy_min=1e19,
        energy_max=1e21,
        particles=["neutrino", "proton"],
        redshift_max=2,
    ),
}
