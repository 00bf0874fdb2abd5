"""Which arrivals a query counts, and how it groups them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import polars as pl

from nucascade.analysis.core.labels import THROUGH, label_rows
from nucascade.analysis.core.links import Links
from nucascade.analysis.core.species import particle_code, species_codes
from nucascade.physics.errors import InputError
from nucascade.physics.names import one_of

By = str | pl.Expr | Sequence[str | pl.Expr]
Species = str | Sequence[str]
EnergyRange = tuple[float, float]

GROUPINGS = ("origin", "first", "last", "species", "generation", "redshift", "chain", "parent")
REDSHIFT_EDGES = (0, 0.01, 0.1, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)
ENERGY = pl.col("arrival_energy_eV")


def redshift_bins(edges: Sequence[float] = REDSHIFT_EDGES) -> pl.Expr:
    """A grouping by the redshift of birth. Each bin includes its upper edge."""
    check_redshift_edges(edges)
    texts = [np.format_float_positional(float(edge), trim="-") for edge in edges]
    names = [f"z <= {texts[0]}", *(f"{a} < z <= {b}" for a, b in pairwise(texts))]
    names.append(f"z > {texts[-1]}")
    index = pl.lit(pl.Series(edges, dtype=pl.Float64)).search_sorted(pl.col("birth_z"), "left")
    return pl.lit(pl.Series(names, dtype=pl.Enum(names))).gather(index).alias("redshift")


class Groups:
    """The groupings of a query, as key columns whose names collide with no others."""

    def __init__(self, by: By) -> None:
        given = [by] if isinstance(by, str | pl.Expr) else by
        expressions = [_grouping(item) if isinstance(item, str) else item for item in given]
        self.names = [expression.meta.output_name() for expression in expressions]
        if len(set(self.names)) < len(self.names):
            raise InputError("a grouping is given twice: each needs a name of its own")
        self.keys = {f"key_{number}": key for number, key in enumerate(expressions)}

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


def _grouping(name: str) -> pl.Expr:
    if name.lower().startswith(THROUGH):
        particle = name[len(THROUGH) :].strip()
        particle_code(particle)
        label = f"{THROUGH}{particle}"
        names = [f"through {particle}", f"not through {particle}"]
        chosen = pl.when(pl.col(label)).then(pl.lit(names[0])).otherwise(pl.lit(names[1]))
        return chosen.cast(pl.Enum(names)).alias(label)
    name = one_of(name, [*GROUPINGS, f"{THROUGH}PARTICLE"], "grouping")
    return redshift_bins() if name == "redshift" else pl.col(name)


def check_redshift_edges(edges: Sequence[float]) -> None:
    if len(edges) < 2 or not all(0 <= low < high for low, high in pairwise(edges)):
        raise InputError("redshift edges must be two or more rising numbers, none below 0")


def check_range(energy_range: EnergyRange) -> None:
    low, high = energy_range
    if not 0 <= low < high:
        raise InputError(f"the energy range needs 0 <= LOW < HIGH, not {low:g} and {high:g} eV")


@dataclass(frozen=True, kw_only=True)
class Selection:
    """The arrivals of some species, with LOW <= energy < HIGH, that meet a condition."""

    species: Species = ()
    energy_range: EnergyRange | None = None
    where: pl.Expr | None = None
    split_antiparticles: bool = False
    conditions: list[pl.Expr] = field(init=False, default_factory=list)

    def __post_init__(self) -> None:
        if self.species:
            codes = species_codes(self.species, split_antiparticles=self.split_antiparticles)
            self.conditions.append(pl.col("arrival_pdg").is_in(codes))
        if self.energy_range is not None:
            check_range(self.energy_range)
            low, high = map(float, self.energy_range)
            self.conditions.append(ENERGY.is_between(low, high, "left"))
        if self.where is not None:
            self.conditions.append(self.where)

    def rows(self, links: Links, **columns: pl.Expr) -> pl.LazyFrame:
        """The selected arrivals of a part, as `cascade_id` and the given columns."""
        expressions = [*columns.values(), *self.conditions]
        needed = ["cascade_id", *(name for e in expressions for name in e.meta.root_names())]
        arrived = np.flatnonzero(links.arrived) if len(links.ended) else None
        table = label_rows(links, needed, arrived, split_antiparticles=self.split_antiparticles)
        query = table.lazy().filter(*self.conditions) if self.conditions else table.lazy()
        return query.select("cascade_id", **columns)
