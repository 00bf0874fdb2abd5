"""The options that bring in experiments' limits."""

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

if TYPE_CHECKING:
    from nucascade.storage.inputs.limits import Limit

_Value = TypeVar("_Value")


class Flavours(StrEnum):
    ONE = "one"
    ALL = "all"


LimitOption = Annotated[
    list[str] | None,
    typer.Option(
        "--limit",
        metavar="NAME|FILE",
        help="Compare with a limit: two columns, or JSON. May be repeated.",
    ),
]
WidthOption = Annotated[
    list[str] | None,
    typer.Option("--limit-width", metavar="DECADES", help="Its width in energy; 1 by default."),
]
FlavoursOption = Annotated[
    list[Flavours] | None,
    typer.Option(
        "--limit-flavours", case_sensitive=False, help="Whether it limits one flavour or their sum."
    ),
]
UnitsOption = Annotated[
    list[str] | None,
    typer.Option("--limit-units", metavar="ENERGY,FLUX", help="Its units: GeV,GeV/cm2/s/sr."),
]


def read_limits(
    files: Sequence[str | Path],
    widths: list[str] | None,
    flavours: list[Flavours] | None,
    units: list[str] | None,
) -> "list[Limit]":
    from nucascade.physics.errors import InputError
    from nucascade.physics.units import parse_number
    from nucascade.storage.inputs.limits import read_limit

    def for_each(values: Sequence[_Value] | None, option: str) -> Sequence[_Value | None]:
        if values and not (files and len(values) in (1, len(files))):
            raise InputError(f"{option} goes with --limit: give it once, or once for each limit")
        return [None] * len(files) if not values else list(values) * (len(files) // len(values))

    limits = []
    for file, width, flavour, unit in zip(
        files,
        for_each(widths, "--limit-width"),
        for_each(flavours, "--limit-flavours"),
        for_each(units, "--limit-units"),
        strict=True,
    ):
        energy_unit, _, flux_unit = (part.strip() or None for part in (unit or "").partition(","))
        limits.append(
            read_limit(
                file,
                per_flavour=None if flavour is None else flavour is Flavours.ONE,
                width_decades=1.0 if width is None else parse_number(width),
                energy_unit=energy_unit,
                flux_unit=flux_unit,
            )
        )
    return limits


@dataclass(frozen=True)
class LimitFlags:
    """What the user typed for --limit and the options that go with it."""

    limit: LimitOption = None
    limit_width: WidthOption = None
    limit_flavours: FlavoursOption = None
    limit_units: UnitsOption = None

    @property
    def files(self) -> list[Path]:
        return [Path(each) for each in self.limit or []]

    def read(self, built_in: "Mapping[str, Callable[[], Limit]]") -> "list[Limit]":
        files = [each for each in self.limit or [] if each not in built_in]
        read = iter(read_limits(files, self.limit_width, self.limit_flavours, self.limit_units))
        return [built_in[each]() if each in built_in else next(read) for each in self.limit or []]


def with_limit_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command each option of `LimitFlags`, in place of its keyword `limits`."""
    flags = inspect.signature(LimitFlags).parameters
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "limits"]
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *flags.values())]

    @functools.wraps(command)
    def call(**options: Any) -> None:
        limits = LimitFlags(**{name: options.pop(name) for name in flags})
        command(**options, limits=limits)

    call.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    call.__annotations__ = {p.name: p.annotation for p in parameters}
    return call
