"""Let Ctrl-C wait while code runs that an exception would crash."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

STOPPING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


@contextmanager
def interrupts_deferred() -> Iterator[None]:
    """Run Python's handlers of the signals that stop a program only after the block.

    A signal mask would not do: another thread would take the signal, and this one still handle it.
    """
    handlers = {}
    received: list[int] = []
    try:
        if threading.current_thread() is threading.main_thread():  # no other runs handlers
            for number in STOPPING_SIGNALS:
                if callable(handler := signal.getsignal(number)):
                    handlers[number] = handler
                    signal.signal(number, lambda number, _: received.append(number))
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if received:
            signal.raise_signal(received[0])
