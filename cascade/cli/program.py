"""What all commands have in common: shared options, signals, warnings and closed pipes."""

import logging
import os
import signal
import sys
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import takewhile
from types import FrameType
from typing import Any

import typer
from typer.core import TyperGroup

from nucascade.cli.options.runs import INTACT_ONLY
from nucascade.cli.terminal import tell, tell_notes
from nucascade.physics.caching.interrupts import STOPPING_SIGNALS
from nucascade.physics.errors import InputError

_CLOSED_PIPE = 128 + signal.SIGPIPE
RESUME_ADVICE = "What is stored is valid: the same command with --resume finishes the run."
_AFTER_A_STOP = {"run": f" {RESUME_ADVICE}", "bounds": " The same command goes on from here."}


class Program(TyperGroup):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        for name, command in self.commands.items():
            arguments = [each for each in command.params if each.param_type_name == "argument"]
            if name != "verify" and any("RUN" in (each.metavar or "") for each in arguments):
                command.params.append(_intact_only())

    def make_context(self, *arguments: Any, **options: Any) -> Any:
        with _leaving_a_closed_pipe():
            return super().make_context(*arguments, **options)

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        name, command, rest = super().resolve_command(ctx, _with_ranges_joined(args))
        if command is not None:
            _refuse_repeats(command, ctx, rest)
        return name, command, rest

    def invoke(self, ctx: Any) -> Any:
        INTACT_ONLY.set(False)
        with (
            _leaving_a_closed_pipe(),
            _stopping_on_signals(ctx),
            _plain_warnings(),
            _logged_notes(),
            _announced_tables(),
        ):
            return super().invoke(ctx)


def _intact_only() -> Any:
    """typer makes options only from a function's signature."""
    holder = typer.Typer(add_completion=False)

    def remember(given: bool) -> None:
        INTACT_ONLY.set(bool(given))

    words = "Leave out any part of the run that is lost or damaged."

    @holder.command()
    def _(
        given: bool = typer.Option(False, "--intact-only", callback=remember, help=words),
    ) -> None:
        pass

    (option,) = typer.main.get_command(holder).params
    option.expose_value = False
    return option


def _with_ranges_joined(words: list[str]) -> list[str]:
    """typer has no repeated option of several values, so those of --vary become one word."""
    if "--vary" not in words:
        return words
    start = words.index("--vary") + 1
    own = list(takewhile(lambda word: not word.startswith("--"), words[start : start + 3]))
    return [*words[:start], "\n".join(own), *_with_ranges_joined(words[start + len(own) :])]


def _refuse_repeats(command: Any, context: Any, words: list[str]) -> None:
    """The parser would silently keep the last value."""
    try:
        given = command.make_parser(typer.Context(command, context)).parse_args(list(words))[2]
    except Exception:  # the real parsing says what is wrong
        return
    for option, times in Counter(given).items():
        single = option.param_type_name == "option" and not (option.multiple or option.is_flag)
        if single and times > 1:
            raise InputError(f"{option.opts[0]} is given {times} times, and takes one value")


@contextmanager
def _leaving_a_closed_pipe() -> Iterator[None]:
    """As after `| head`. typer would exit with status 1, which means a failed check."""
    try:
        try:
            yield
        finally:
            sys.stdout.flush()
    except BrokenPipeError:
        for stream in (sys.stdout, sys.stderr):  # or Python complains when it flushes them
            with suppress(OSError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        raise SystemExit(_CLOSED_PIPE) from None


@contextmanager
def _stopping_on_signals(context: Any) -> Iterator[None]:
    """Let Ctrl-C and SIGTERM unwind a command, which keeps what is finished and removes drafts."""
    received: list[int] = []

    def stop(number: int, frame: FrameType | None) -> None:
        received.append(number)
        raise KeyboardInterrupt

    heeded = set(STOPPING_SIGNALS)
    if signal.getsignal(signal.SIGHUP) is signal.SIG_IGN:  # as under nohup
        heeded.remove(signal.SIGHUP)
    before = {number: signal.signal(number, stop) for number in heeded}
    try:
        yield
    except BaseException:
        # Compiled code may turn the interrupt into any other error.
        if not received:
            raise
        stores = any(word.startswith("--out") for word in sys.argv)
        advice = _AFTER_A_STOP.get(context.invoked_subcommand, "") if stores else ""
        tell(f"Stopped by {signal.Signals(received[0]).name}.{advice}")
        raise typer.Exit(128 + received[0]) from None
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Show nucascade's own as messages, each once."""
    with warnings.catch_warnings():
        show_other, shown = warnings.showwarning, set()

        def show(message: Any, category: type[Warning], *place: Any) -> None:
            if not category.__module__.startswith("nucascade"):
                show_other(message, category, *place)
            elif str(message) not in shown:
                shown.add(str(message))
                tell(f"warning: {message}")

        warnings.filterwarnings("always", module="nucascade", category=UserWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        yield


@contextmanager
def _logged_notes() -> Iterator[None]:
    """Tell what the functions log as the command's own notes."""

    def tell_instead(record: logging.LogRecord) -> bool:
        tell_notes([record.getMessage()])
        return False

    (log := logging.getLogger("nucascade")).addFilter(tell_instead)
    try:
        yield
    finally:
        log.removeFilter(tell_instead)


@contextmanager
def _announced_tables() -> Iterator[None]:
    """Tell someone who waits at a terminal, once, why the first command is slow."""
    waiting = sys.stderr.isatty()

    def announce(_: logging.LogRecord) -> bool:
        nonlocal waiting
        if waiting:
            tell("Building tables, which can take a minute. Later commands find them in the cache.")
        waiting = False
        return False

    log = logging.getLogger("nucascade.cache")
    log.addFilter(announce)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.setLevel(logging.NOTSET)
        log.removeFilter(announce)
