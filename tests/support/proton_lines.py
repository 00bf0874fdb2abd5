"""Protons as other codes run them: on the CMB alone, unpolarised, with neutrinos that fly free."""

import numpy as np
import polars as pl

import nucascade

PHYSICS = {
    "propagate": ["nucleons"],
    "cascade_fields": ["cmb"],
    "polarisation": False,
    "overdensity": 0,
    "photon_fields": [],
}
_PDG, _CODE, _BORN_IN = pl.col("pdg"), pl.col("pdg").abs(), pl.col("born_in")
_FROM_PIONS = ~_BORN_IN.is_in(["pair_loss", "beta_decay"])
SPECIES = {
    "nucleon": _CODE > 2000,
    "nu_all": _CODE.is_in([12, 14, 16]),
    "nu_e": _PDG == 12,
    "nu_e_bar": _PDG == -12,
    "nu_mu": _PDG == 14,
    "nu_mu_bar": _PDG == -14,
    "pion_photon": _PDG == 22,
    "pion_electron": (_CODE == 11) & _FROM_PIONS,
}
SHARES = {
    "neutrinos": SPECIES["nu_all"],
    "photopion_em": SPECIES["pion_photon"] | SPECIES["pion_electron"],
    "bethe_heitler": (_CODE == 11) & (_BORN_IN == "pair_loss"),
    "nucleons": SPECIES["nucleon"],
    "beta_electrons": (_CODE == 11) & (_BORN_IN == "beta_decay"),
}


def proton_line(energy_eV, z, primaries, **sections):
    config = nucascade.Config(
        run={"primaries": primaries},
        source={"particle": "proton", "energy": energy_eV, "redshift": z},
        physics=PHYSICS,
    )
    return config.replace(**sections)


def arrivals(run):
    """What reaches Earth, with the kind of event that it was `born_in`."""
    found = []
    for part in run.parts:
        ends = part.particles.filter(_CODE == 2112, fate="decayed").collect()["end_event_id"]
        kind = pl.when(pl.col("event_id").is_in(ends.implode())).then(pl.lit("beta_decay"))
        births = part.events.select(birth_event_id="event_id", born_in=kind.otherwise("kind"))
        rows = part.particles.filter(fate="arrived").join(births, on="birth_event_id")
        found.append(rows.select("cascade_id", "pdg", "weight", "arrival_energy_eV", "born_in"))
    return pl.concat(pl.collect_all(found))


def mean_and_error(rows, chosen, primaries, *, power=1):
    """Per primary, of the sum of weight × energy^power over the chosen arrivals."""
    some = rows.filter(chosen)
    values = some["weight"] * some["arrival_energy_eV"] ** power
    sums = np.bincount(some["cascade_id"], values, primaries)
    return sums.mean(), sums.std() / np.sqrt(primaries)
