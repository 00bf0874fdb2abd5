"""A configuration whose mean is solved for, in place of a stored run."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, NoReturn, Self

from nucascade.physics.description import Configuration, Description
from nucascade.physics.errors import InputError
from nucascade.physics.notes import Kind, Note, sentences
from nucascade.physics.sources.sampling.emission import Emission

# What only a run can simulate, as the key and value of [physics].
_UNSOLVED = {"off_shell_w": True, "polarisation": False, "mixing": "flavour-averaged"}


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """The mean of a configuration's cascades. Queries of means take it in place of a run.

    The equations are solved when a query first needs them, and again for a finer grouping.
    """

    path: Path  # of its file; it names the solution in messages and legends
    configuration: Configuration
    description: Description
    # The `Config` that it was made from.
    config: Any
    # By the labels that tell the parts of its source apart, and by region.
    solved: dict[tuple[frozenset[str], object], Any] = field(default_factory=dict, init=False)
    # It has no record.
    parts: ClassVar[tuple[()]] = ()

    def __post_init__(self) -> None:
        for key, value in _UNSOLVED.items():
            if getattr(self.description.universe, key) == value:
                spelt = f'"{value}"' if isinstance(value, str) else str(value).lower()
                self.refuse(f"physics.{key} = {spelt}")

    @property
    def emission(self) -> Emission:
        if (emission := self.description.source.emission) is None:
            self.refuse("a source that is too rough to tabulate")
        return emission

    @cached_property
    def with_cascades(self) -> Self:
        """The same, with photons and electrons propagated."""
        propagate = (*self.description.universe.propagate, "electromagnetic")
        universe = replace(self.description.universe, propagate=propagate)
        physics = {**self.configuration["physics"], "propagate": list(propagate)}
        return replace(
            self,
            configuration={**self.configuration, "physics": physics},
            description=replace(self.description, universe=universe),
            config=self.config.replace(physics={"propagate": propagate}),
        )

    @property
    def caveats(self) -> list[str]:
        """What a reader of its numbers must know."""
        return sentences(self.standing_notes())

    def standing_notes(self) -> Iterator[Note]:
        yield Kind.SOLVED.note()
        yield from self.description.universe.unlikely_values()
        yield from self.description.source_notes

    def refuse(self, what: str) -> NoReturn:
        raise InputError(needs_a_record(what, self.path))

    def __repr__(self) -> str:
        return f"<Solution of {self.path}: {self.description.model.caption}>"


def needs_a_record(what: str, config: Path) -> str:
    name = config if config.is_file() else "CONFIG"
    return f"{what} needs a record: make one with `nucascade run {name} --out RUN`"
