"""How a query groups its arrivals."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from numbers import Real

import numpy as np
import polars as pl

from nucascade.analysis.core.labelling.labels import THROUGH, UNKNOWN_IF
from nucascade.analysis.core.species import listed, particle_code
from nucascade.physics.errors import InputError
from nucascade.physics.names import one_of
from nucascade.physics.sources.history import UNKNOWN
from nucascade.physics.units import quoted

By = str | pl.Expr | Sequence[str | pl.Expr]

GROUPINGS = (
    "origin",
    "first",
    "last",
    "species",
    "generation",
    "redshift",
    "chain",
    "parent",
    "injected",
    "emission",
    "component",
)
REDSHIFT_EDGES = (0, 0.01, 0.1, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)


def redshift_bins(edges: Sequence[float] = REDSHIFT_EDGES) -> pl.Expr:
    """A grouping by the redshift of birth. Each bin includes its upper edge.

    Parameters
    ----------
    edges
        Two or more rising redshifts.

    Returns
    -------
    polars.Expr
        A value for `by`, named `redshift`.

    Examples
    --------
    >>> from nucascade.analysis import budget, redshift_bins
    >>> budget(run, redshift_bins([0, 1000])).rows["name"].to_list()
    ['0 < z <= 1000']
    """
    check_redshift_edges(edges)
    texts = [np.format_float_positional(float(edge), trim="-") for edge in edges]
    names = [f"z <= {texts[0]}", *(f"{a} < z <= {b}" for a, b in pairwise(texts))]
    names.append(f"z > {texts[-1]}")
    index = pl.lit(pl.Series(edges, dtype=pl.Float64)).search_sorted(pl.col("birth_z"), "left")
    return pl.lit(pl.Series(names, dtype=pl.Enum(names))).gather(index).alias("redshift")


class Groups:
    """The groupings of a query, as key columns whose names collide with no others."""

    def __init__(self, by: By, prefix: str = "key") -> None:
        expressions = [
            item if isinstance(item, pl.Expr) else _grouping(item) for item in listed(by)
        ]
        self.names = [expression.meta.output_name() for expression in expressions]
        if len(set(self.names)) < len(self.names):
            raise InputError("a grouping is given twice: each needs a name of its own")
        self.keys = {f"{prefix}_{number}": key for number, key in enumerate(expressions)}

    def labels(self, where: pl.Expr | None = None) -> set[str]:
        return labels_in([*self.keys.values(), where])

    def columns(self, joined: str, *, taken: Sequence[str] = ()) -> dict[str, pl.Expr]:
        """The result's columns: the groups' names joined, and each one if there are several."""
        if not self.keys:
            return {}
        texts = [pl.col(key).cast(pl.String).fill_null("none") for key in self.keys]
        columns = {joined: pl.concat_str(texts, separator=" / ")}
        for name, key in zip(self.names, self.keys, strict=True):
            if len(self.keys) > 1 and name not in (joined, *taken):
                columns[name] = pl.col(key)
        return columns


def _grouping(name: object) -> pl.Expr:
    if not isinstance(name, str):
        raise InputError(f"a grouping is a name or a polars expression, not {quoted(name)}")
    if name.lower().startswith(THROUGH):
        particle = name[len(THROUGH) :].strip()
        particle_code(particle)
        label = f"{THROUGH}{particle}"
        names = [f"through {particle}", f"not through {particle}", UNKNOWN]
        through, other, unknown = (pl.lit(each, pl.Enum(names)) for each in names)
        chosen = pl.when(pl.col(label)).then(through).when(pl.col(UNKNOWN_IF + particle))
        return chosen.then(unknown).otherwise(other).alias(label)
    name = one_of(name, [*GROUPINGS, f"{THROUGH}PARTICLE"], "grouping")
    return redshift_bins() if name == "redshift" else pl.col(name)


def check_redshift_edges(edges: Sequence[float]) -> None:
    given = listed(edges)
    numeric = len(given) > 1 and all(isinstance(edge, Real) for edge in given)
    if not numeric or not all(0 <= low < high for low, high in pairwise(given)):
        raise InputError("redshift edges must be two or more rising numbers, none below 0")


def labels_in(expressions: Iterable[pl.Expr | None]) -> set[str]:
    """The labels and stored columns that they read."""
    return {name for each in expressions if each is not None for name in each.meta.root_names()}
