"""The options that bring in experiments' limits, and say what their files hold."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from nucascade.storage.inputs.limits import Limit

_Texts = list[str] | None

LevelOption = Annotated[
    str | None,
    typer.Option(
        "--level", metavar="SHARE", help="The likelihood's confidence level: 0.9 by default."
    ),
]
MethodOption = Annotated[
    str | None,
    typer.Option("--method", metavar="cls|feldman-cousins", help="How toys give an interval."),
]


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


@dataclass(frozen=True)
class LimitFlags:
    """What the user typed for --limit and the options that go with it."""

    limit: Annotated[
        _Texts,
        _option("NAME|FILE", "Compare with a built-in observation or a table. May be repeated."),
    ] = None
    limit_width: Annotated[_Texts, _option("DECADES", "Its width in energy.")] = None
    limit_flavours: Annotated[
        _Texts, _option("one|all", "Whether it limits one flavour or their sum.")
    ] = None
    limit_units: Annotated[_Texts, _option("ENERGY,FLUX", "Its units: GeV,GeV/cm2/s/sr.")] = None
    limit_columns: Annotated[
        _Texts, _option("NAMES", "Its columns: 'log10 energy,-,flux,error'.")
    ] = None
    limit_quantity: Annotated[
        _Texts, _option("TEXT", "Its values: 'E^2 dN/dE [GeV/cm2/s/sr]'.")
    ] = None
    limit_messenger: Annotated[_Texts, _option("NAME", "nu, photon or nucleon.")] = None
    limit_form: Annotated[
        _Texts,
        _option(
            "FORM",
            "differential, integral, measurement, exposure, sensitivity or integral-sensitivity.",
        ),
    ] = None
    limit_livetime: Annotated[_Texts, _option("TIME", "For an effective area: '10 yr'.")] = None
    limit_events: Annotated[
        _Texts, _option("N[,B]", "For an exposure: the events seen, and the background expected.")
    ] = None
    limit_rows: Annotated[
        _Texts, _option("LABELS", "One of the curves in its file, such as A.")
    ] = None
    limit_region: Annotated[
        _Texts,
        _option(
            "REGION", "The sky that it sees: 'b=[20,90]', 'cone=10' or sky. Also for built-in ones."
        ),
    ] = None
    limit_title: Annotated[_Texts, _option("TEXT", "Its name in legends.")] = None

    @property
    def files(self) -> list[Path]:
        return [Path(each) for each in self.limit or []]

    def read(self) -> "list[Limit]":
        from nucascade.analysis.limits.observations import built_in, in_region
        from nucascade.storage.inputs.limit_tables import read_limits

        known = [(name, built_in(name)) for name in self.limit or []]
        of_files = replace(self, limit_region=None)
        options = iter(of_files.for_each([limit is None for _, limit in known]))
        limits = []
        for (name, limit), region in zip(known, self._regions(len(known)), strict=True):
            own = [limit] if limit else read_limits(name, **next(options))
            limits += [in_region(each, region or None) for each in own]
        return limits

    def _regions(self, count: int) -> list[str]:
        from nucascade.physics.errors import InputError

        given = self.limit_region or [""]
        if len(given) not in (1, count) or (self.limit_region and not count):
            raise InputError(
                "--limit-region goes with --limit: give it once, or once for each limit"
            )
        return given * (count // len(given))

    def for_each(self, is_file: list[bool]) -> list[dict[str, Any]]:
        """The arguments of `read_limit` for each file. An empty value leaves it to the file."""
        from nucascade.physics.errors import InputError
        from nucascade.storage.inputs.told import arguments_of

        options: list[dict[str, Any]] = [{} for _ in range(sum(is_file))]
        for field in fields(self)[1:]:
            if not (values := getattr(self, field.name)):
                continue
            if len(values) == len(is_file):
                values = [value for value, file in zip(values, is_file, strict=True) if file]
            if not options or len(values) not in (1, len(options)):
                flag = field.name.replace("_", "-")
                raise InputError(
                    f"--{flag} goes with --limit FILE: give it once, or once for each limit"
                )
            for each, value in zip(options, values * (len(options) // len(values)), strict=True):
                each |= arguments_of(field.name.removeprefix("limit_"), value) if value else {}
        return options


def with_limit_flags(command: Callable[..., None], *, listed: bool = True) -> Callable[..., None]:
    """Give a command each option of `LimitFlags`, in place of its keyword `limits`.

    Unless `listed`, it lacks --limit itself.
    """
    flags = list(inspect.signature(LimitFlags).parameters.values())[not listed :]
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "limits"]
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *flags)]

    @functools.wraps(command)
    def call(**options: Any) -> None:
        limits = LimitFlags(**{flag.name: options.pop(flag.name) for flag in flags})
        command(**options, limits=limits)

    call.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    call.__annotations__ = {p.name: p.annotation for p in parameters}
    return call
