"""Where most of each messenger's energy comes from, in a sentence."""

import polars as pl

from nucascade.analysis.core.species import FAMILIES
from nucascade.physics.sources.history import UNKNOWN

# What a record calls `primary`, for the photons and electrons that were handed to their cascades.
OWN_CASCADE = "own_cascade"

_MESSENGERS = {
    "nu": "neutrinos",
    "photon": "photons",
    "electron": "electrons",
    "nucleon": "nucleons",
}
_MADE = {
    "hadronisation": "made by hadronisation in the source",
    "lepton_decay": "made by the decays of μ and τ in the source",
    "boson_decay": "made by the decays of W, Z, h and t in the source",
    "direct": "that the source emits directly",
    UNKNOWN: "from the source",
}
_WAYS = {
    "primary": "",
    OWN_CASCADE: ", which fly to us or cascade on the way",
    "photopion": ", through the pions that nucleons make on the way",
    "pair_loss": ", through the pairs that protons make on the way",
    "neutron_decay": ", through the decay of neutrons on the way",
    "em_cascade": ", through the muons and pions of electromagnetic cascades",
}


def way_of(is_folded: bool) -> pl.Expr:
    """`origin` as text, from that and `injected`."""
    origin, injected = pl.col("origin").cast(pl.String), pl.col("injected").cast(pl.String)
    cascades = (origin == "primary") & injected.is_in(["photon", "electron"]) & is_folded
    return pl.when(cascades).then(pl.lit(OWN_CASCADE)).otherwise(origin).alias("origin")


def stories(rows: pl.DataFrame, *, is_folded: bool) -> list[str]:
    """From a budget that is grouped by `emission`, `injected`, `origin` and `species`."""
    families = {name: family for family, members in FAMILIES.items() for name in members}
    rows = rows.select(
        "energy_eV",
        pl.col("emission").cast(pl.String),
        pl.col("injected", "species").cast(pl.String).replace(families),
        way_of(is_folded).replace_strict(
            _WAYS, default=", through interactions of neutrinos on the way"
        ),
    )
    sentences = []
    for messenger, noun in _MESSENGERS.items():
        own = rows.filter(species=messenger).group_by("emission", "injected", "origin")
        sums = own.agg(pl.col("energy_eV").sum()).sort(
            "energy_eV", "emission", "injected", "origin"
        )
        if total_eV := float(sums["energy_eV"].sum()):
            emission, injected, way, energy_eV = sums.row(-1)
            share = energy_eV / total_eV
            amount = "nearly all" if 0.995 < share < 1 else "all" if share == 1 else f"{share:.0%}"
            amount = amount if share > 0.5 else f"the largest part, {amount},"
            sentences.append(
                f"Of the energy in {noun}, {amount} comes from {_MESSENGERS[injected]} "
                f"{_MADE[emission]}{way}."
            )
    return sentences
