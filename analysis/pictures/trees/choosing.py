"""Pick cascades that are worth a look."""

import polars as pl

from nucascade.analysis.core.estimates import count_primaries
from nucascade.analysis.core.links import read
from nucascade.storage.run import Run, RunLike, as_run

# The search ends after the part that brings this many cascades with an interaction.
_ENOUGH_CANDIDATES = 5000
# It ends sooner if this many have other events, as all do where the primaries are protons.
_ENOUGH_OTHERS = 100_000
# A cascade of more events is slow to draw, and is chosen only for want of another.
_MOST_EVENTS = 50_000
_ENOUGH_PHOTOPIONS = 20
# More interactions than this make a picture no richer.
_ENOUGH_INTERACTIONS = 3


def interesting_cascade(run: RunLike) -> int:
    """Choose a cascade that shows much: hadrons, and secondaries that interact again.

    Parameters
    ----------
    run
        A run, or its folder.

    Returns
    -------
    int
        The cascade's id; the first if nothing happens. One run always gives the same answer.

    Examples
    --------
    >>> 0 <= interesting_cascade(run) < run.primaries
    True
    """
    return interesting_cascades(as_run(run), 1)[0]


def interesting_cascades(run: Run, most: int) -> list[int]:
    """The best cascade of each sort, best first.

    A sort is the first neutrino's target and whether hadrons form. Where no neutrino interacts,
    it is the kind of the first event after the injection.
    """
    count_primaries(run)
    found: list[pl.DataFrame] = []
    for part in run.parts:
        found.append(read(_candidates(part.events)))
        interacting = sum(rows["interacts"].sum() for rows in found)
        if interacting >= _ENOUGH_CANDIDATES or sum(map(len, found)) >= _ENOUGH_OTHERS:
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
            kinds=kind.filter(kind.is_in(["decay", "pair_loss", "em_cascade"])).n_unique(),
            photopions=(kind == "photopion").sum().clip(0, _ENOUGH_PHOTOPIONS),
            events=pl.len(),
            opening=kind.filter(kind != "injection").first(),
            channel=pl.col("channel").drop_nulls().first(),
            channels=pl.col("channel").drop_nulls().n_unique().clip(0, _ENOUGH_INTERACTIONS),
        )
        .filter(pl.col("events") > 1)
        .select(
            "cascade_id",
            "hadronic",
            interacts=pl.col("channels") > 0,
            group=pl.col("channel").str.split("_").list.first().fill_null(pl.col("opening")),
            score=pl.col("prominence")
            + pl.col("channels") / 2
            + 2 * pl.col("hadronic")
            + pl.col("kinds")
            + pl.col("photopions") / _ENOUGH_PHOTOPIONS
            - 100 * (pl.col("events") > _MOST_EVENTS),
        )
    )
