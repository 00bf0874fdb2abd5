"""Pick cascades that are worth a look."""

import polars as pl

from nucascade.analysis.core.estimates import count_primaries
from nucascade.analysis.core.links import read
from nucascade.storage.run import Run

# The search ends after the part that brings this many cascades with an interaction.
_ENOUGH_CANDIDATES = 5000
# More interactions than this make a picture no richer.
_ENOUGH_INTERACTIONS = 3


def interesting_cascade(run: Run) -> int:
    """The id of a cascade that shows much: hadrons, and secondaries that interact again.

    If nothing interacts it is the first. The same run always gives the same answer.
    """
    return interesting_cascades(run, 1)[0]


def interesting_cascades(run: Run, most: int) -> list[int]:
    """The best cascade of each sort, best first. A sort is a target and whether hadrons form."""
    count_primaries(run)
    found: list[pl.DataFrame] = []
    for part in run.parts:
        found.append(read(_candidates(part.events)))
        if sum(map(len, found)) >= _ENOUGH_CANDIDATES:
            break
    ranked = pl.concat(found).sort("score", "cascade_id", descending=[True, False])
    best = ranked.unique(["hadronic", "group"], keep="first", maintain_order=True)
    return best["cascade_id"].head(most).to_list() or [run.parts[0].first_cascade]


def _candidates(events: pl.LazyFrame) -> pl.LazyFrame:
    kind, energy = pl.col("kind"), pl.col("energy_eV")
    interacting = kind == "interaction"
    # Each interaction counts by the width of the line that leads to it.
    prominence = (energy.filter(interacting) / energy.max()).sqrt()
    return (
        events.group_by("cascade_id")
        .agg(
            prominence=prominence.top_k(_ENOUGH_INTERACTIONS).sum(),
            hadronic=(kind == "hadronisation").any(),
            decays=(kind == "decay").any(),
            channel=pl.col("channel").drop_nulls().first(),
            channels=pl.col("channel").drop_nulls().n_unique().clip(0, _ENOUGH_INTERACTIONS),
        )
        .filter(pl.col("channels") > 0)
        .select(
            "cascade_id",
            "hadronic",
            group=pl.col("channel").str.split("_").list.first(),
            score=pl.col("prominence")
            + pl.col("channels") / 2
            + 2 * pl.col("hadronic")
            + pl.col("decays"),
        )
    )
