"""The country model's programs, each compiled once, and the arrays that they work in."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import cache

import numpy as np

from rubella.base.arrays import Array
from rubella.base.errors import ComputationError
from rubella.engine.llvm import WIDTH, LoadError, Program

_LOCK = threading.Lock()  # so that threads do not each compile the same code


@cache
def _compile(write: Callable[..., Program], *arguments: int) -> Callable[..., None]:
    try:
        return write(*arguments).compile()
    except LoadError as error:
        raise ComputationError(
            f"the country model needs compiled code, which cannot run here ({error})"
        ) from None


def compiled(write: Callable[..., Program], *arguments: int) -> Callable[..., None]:
    with _LOCK:
        return _compile(write, *arguments)


def aligned(*shape: int) -> Array:
    """An empty array in which no vector lies across two of the processor's cache lines."""
    size = int(np.prod(shape))
    space = np.empty(size + WIDTH)
    skipped = -(space.ctypes.data // 8) % WIDTH
    return space[skipped : skipped + size].reshape(shape)
