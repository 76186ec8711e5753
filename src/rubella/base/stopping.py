"""Stopping work from another thread, also in the middle of compiled code."""

from __future__ import annotations

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Stopped(BaseException):
    """Not an Exception, so that nothing on the way out mistakes it for a failure."""


class Switch:
    """Python looks at it with `check`, and machine code at its address."""

    def __init__(self) -> None:
        self._flag = ctypes.c_int64(0)
        self.address = ctypes.addressof(self._flag)

    def stop(self) -> None:
        self._flag.value = 1

    @property
    def is_stopped(self) -> bool:
        return bool(self._flag.value)

    def check(self) -> None:
        if self._flag.value:
            raise Stopped

    @contextmanager
    def governing(self) -> Iterator[None]:
        """Of the work in this block, and in threads that are given a copy of its context."""
        token = _CURRENT.set(self)
        try:
            yield
        finally:
            _CURRENT.reset(token)


_NEVER = Switch()
_CURRENT = ContextVar("switch", default=_NEVER)
current_switch = _CURRENT.get
