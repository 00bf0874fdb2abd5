"""The labels that look into the source's own decay, which no record holds.

A primary has a share in each class of them. Sums split its rows by weight among the classes, after
all that the record tells has been added up by cascade.
"""

from collections.abc import Iterable

import numpy as np
import polars as pl

from nucascade.analysis.core.labelling.labels import EMISSION, THROUGH, UNKNOWN_IF
from nucascade.analysis.core.species import particle_code
from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.description import Description
from nucascade.physics.sources.history import EMISSIONS, HISTORIES, KNOWN_DECAYS, UNKNOWN, Past
from nucascade.storage.tables.showers import past_of

_EMISSION_DTYPE = pl.Enum([*EMISSIONS, UNKNOWN])


def can_tell(past: Past, particle: str) -> bool:
    """Whether it is known which primaries came through this particle."""
    code = particle_code(particle)
    return past.is_known or code == past.through or bool(past.shares and code in KNOWN_DECAYS)


def asked_particles(labels: Iterable[str]) -> list[str]:
    prefixed = (name.partition(":") for name in labels if name.startswith((THROUGH, UNKNOWN_IF)))
    return sorted({particle for _, _, particle in prefixed})


class PastClasses:
    """The distinct values that some labels take among the primaries of a source."""

    def __init__(self, description: Description, labels: set[str]) -> None:
        self._past = past = past_of(description)
        self._particles = [] if past.is_known else asked_particles(labels)
        self.labels = labels & {EMISSION}
        self.labels |= {f"{x}{name}" for name in self._particles for x in (THROUGH, UNKNOWN_IF)}
        histories = [each[1:] for each in HISTORIES] if past.shares else [(past.emission, ())]
        values = [
            (emission if EMISSION in labels else UNKNOWN, *self._answers(through))
            for emission, through in histories
        ]
        distinct = list(dict.fromkeys(values))
        self._into = np.eye(len(distinct))[[distinct.index(each) for each in values]]
        schema = {EMISSION: _EMISSION_DTYPE} | dict.fromkeys(self._particles, pl.Boolean())
        self._values = pl.DataFrame(distinct, schema, orient="row")

    def __len__(self) -> int:
        return len(self._values)

    @property
    def emissions(self) -> pl.Series:
        """Of each class."""
        return self._values[EMISSION]

    @property
    def recorded(self) -> set[str]:
        """The record's own labels that these build on."""
        return {f"{THROUGH}{name}" for name in self._particles} | {
            "generation" for _ in self._particles
        }

    def shares(self, pdg: Ints, energy_eV: Floats, z: Floats) -> Floats:
        """[primary, class]."""
        if len(self) == 1 or self._past.shares is None:
            return np.ones((len(pdg), 1))
        return self._past.shares()(pdg, energy_eV, z, self._into)

    def labelled(self, recorded: pl.DataFrame, classes: Ints) -> pl.DataFrame:
        """With the labels of each row's class. A neutrino interaction ends what `through` sees."""
        own, columns = self._values[classes], [self._values[EMISSION].gather(classes)]
        for name in self._particles:
            in_record, untouched = recorded[f"{THROUGH}{name}"], recorded["generation"] == 0
            found = in_record | (untouched & own[name])
            columns += [found.fill_null(False), found.is_null().alias(f"{UNKNOWN_IF}{name}")]
        return recorded.with_columns(columns) if recorded.width else pl.DataFrame(columns)

    def _answers(self, through: tuple[int, ...]) -> list[bool | None]:
        return [
            particle_code(name) in (self._past.through, *through)
            if can_tell(self._past, name)
            else None
            for name in self._particles
        ]
