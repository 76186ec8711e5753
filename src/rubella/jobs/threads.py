"""Work on this computer's cores. Compiled code releases the GIL, so threads suffice."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

from rubella.base.errors import InputError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def thread_count(threads: int | None) -> int:
    if threads is None:
        allowed = getattr(os, "sched_getaffinity", None)
        return len(allowed(0)) if allowed else os.cpu_count() or 1
    if not 1 <= threads <= 1024:
        raise InputError(f"{threads} threads is out of range", "Give 1 to 1024.")
    return threads


def in_threads(
    work: Callable[[Item], Outcome], items: Iterable[Item], threads: int | None = None
) -> Generator[Outcome, None, None]:
    """The outcomes in order. Only a few are in hand at a time, and stopping early is quick."""
    count = thread_count(threads)
    if count == 1:
        yield from map(work, items)
        return
    pool, running = ThreadPoolExecutor(count), deque[Future[Outcome]]()
    try:
        for item in items:
            running.append(pool.submit(copy_context().run, work, item))
            if len(running) > 2 * count:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
