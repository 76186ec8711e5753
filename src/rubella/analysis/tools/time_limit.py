"""Time limits: one that stops symbolic work in any thread, and one that a search checks as it goes."""

from __future__ import annotations

import ctypes
import threading
import time
from collections.abc import Callable
from typing import TypeVar

from rubella.base.messages import say
from rubella.base.results import Progress, no_progress
from rubella.base.stopping import current_switch

T = TypeVar("T")


class OutOfTime(Exception):
    """The work was stopped at its time limit."""


class _Stop(BaseException):
    """Not an Exception, so that SymPy's own handlers let it through."""


class Budget:
    """The seconds that a search may take. Asking whether they are spent also shows progress."""

    def __init__(self, seconds: float, progress: Progress = no_progress) -> None:
        self.seconds, self.progress, self.began = seconds, progress, time.monotonic()
        self.is_spent, self.done = False, 0.0
        """`done` is the share of the work that the search knows it has finished."""

    def check(self) -> bool:
        """Whether the search must stop now."""
        used = (time.monotonic() - self.began) / self.seconds
        self.progress(min(int(100 * max(used, self.done)), 99), 100)
        self.is_spent = used >= 1
        return self.is_spent

    @property
    def is_far_overdrawn(self) -> bool:
        return time.monotonic() - self.began > 1.2 * self.seconds and self.check()

    @property
    def warning(self) -> str:
        return say(
            "The search stopped after its budget of {seconds:g} s, so branches and points may be missing. "
            "Give `bifurcate` a narrower range, or a larger --budget.",
            seconds=self.seconds,
        )


def within(seconds: float, work: Callable[[], T]) -> T:
    """What `work` returns, or OutOfTime."""
    switch, end = current_switch(), time.monotonic() + seconds
    switch.check()
    if seconds <= 0:
        raise OutOfTime
    thread, lock = ctypes.c_ulong(threading.get_ident()), threading.Lock()
    finished, raise_in = threading.Event(), ctypes.pythonapi.PyThreadState_SetAsyncExc

    def watch() -> None:
        while not switch.is_stopped and (left := end - time.monotonic()) > 0:
            if finished.wait(min(left, 0.1)):
                return
        delay = 0.0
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
        switch.check()
        raise OutOfTime from None
