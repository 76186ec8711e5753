"""A time limit for symbolic work, which holds in any thread and on any platform."""

from __future__ import annotations

import ctypes
import threading
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


class OutOfTime(Exception):
    """The work was stopped at its time limit."""


class _Stop(BaseException):
    """Not an Exception, so that SymPy's own handlers let it through."""


def within(seconds: float, work: Callable[[], T]) -> T:
    """What `work` returns, or OutOfTime."""
    if seconds <= 0:
        raise OutOfTime
    thread, lock = ctypes.c_ulong(threading.get_ident()), threading.Lock()
    finished, raise_in = threading.Event(), ctypes.pythonapi.PyThreadState_SetAsyncExc

    def watch() -> None:
        delay = min(seconds, threading.TIMEOUT_MAX)
        while not finished.wait(delay):
            with lock:
                if not finished.is_set():
                    raise_in(thread, ctypes.py_object(_Stop))
            delay = 0.5  # again, in case a destructor swallowed it

    try:
        try:
            threading.Thread(target=watch, daemon=True).start()
            return work()
        finally:
            with lock:
                finished.set()
    except _Stop:
        finished.set()
        raise OutOfTime from None
