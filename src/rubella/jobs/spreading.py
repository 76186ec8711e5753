"""Numbered pieces of work that are not kept on disk, on threads or on a cluster."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from typing import Any, TypeVar

from rubella.jobs.cluster import on_cluster
from rubella.jobs.threads import in_threads

Outcome = TypeVar("Outcome")


def spread(
    work: Callable[[int], Outcome],
    count: int,
    threads: int | None,
    scheduler: str | None,
    finished: Callable[[], None],
) -> list[Outcome]:
    """The outcomes in order. `finished` is called after each. For a scheduler, the work must pickle."""
    results: Any
    if scheduler and count:
        results = on_cluster(work, range(count), scheduler)
    else:
        results = in_threads(lambda index: (index, work(index)), range(count), threads)
    found = {}
    with closing(results):
        for index, outcome in results:
            found[index] = outcome
            finished()
    return [found[index] for index in range(count)]
