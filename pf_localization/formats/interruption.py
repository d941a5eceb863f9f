"""Holds back Ctrl-C and its relatives during the few steps that must not be cut in two."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """A signal to stop that comes during the block takes effect at its end.

    A signal mask would not do: another thread would take the signal, and Python would raise it in this one.
    """
    if threading.current_thread() is not threading.main_thread():  # Python interrupts no other
        yield
        return
    pending: list[int] = []
    replaced = {}
    try:
        for number in STOP_SIGNALS:
            handler = signal.getsignal(number)
            if handler is not None:  # None was set outside Python, and could not be put back
                replaced[number] = handler
                signal.signal(number, lambda received, _: pending.append(received))
        yield
    finally:
        for number, handler in replaced.items():
            signal.signal(number, handler)
        if pending:
            signal.raise_signal(pending[0])
