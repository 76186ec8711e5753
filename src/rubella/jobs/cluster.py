"""Chunks on a Dask cluster. Each worker compiles for its own processor."""

from __future__ import annotations

import asyncio
import logging
import pickle
from collections.abc import Callable, Generator, Iterator, Sequence
from functools import lru_cache
from importlib.metadata import version
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from rubella.base.errors import ComputationError, InputError, shorten

Chunk = TypeVar("Chunk")
_PATIENCE = 10  # seconds to find the scheduler
_WORKER_PATIENCE = 60
_GLANCE = 2.0  # seconds with no result, after which the workers are counted


def on_cluster(
    work: Callable[[int], Chunk], indices: Sequence[int], address: str
) -> Generator[tuple[int, Chunk], None, None]:
    """Each chunk as it finishes. The scheduler reruns those of a worker that dies."""
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs Dask", "Install rubella's 'dask' extra.") from None
    logging.getLogger("distributed").setLevel(logging.ERROR)
    try:
        client = distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"no Dask scheduler answers at '{shorten(address)}'",
            "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786.",
        ) from None
    with client:
        try:
            _wait_for_a_worker(client)
            yield from _gather(client, work, indices)
        except (OSError, distributed.KilledWorker, distributed.CancelledError) as error:
            raise ComputationError(f"the cluster did not finish the work: {error}") from None


def _wait_for_a_worker(client: Any) -> None:
    if client.nthreads():
        return
    logging.getLogger(__name__).warning(
        "The cluster has no worker. Waiting %g s for one.", _WORKER_PATIENCE
    )
    try:
        client.wait_for_workers(1, timeout=_WORKER_PATIENCE)
    except TimeoutError:
        raise ComputationError(
            f"the cluster has had no worker for {_WORKER_PATIENCE:g} s\n"
            "Start one, and run the same command again. A .csv or .parquet output keeps its finished chunks."
        ) from None


def _gather(
    client: Any, work: Callable[[int], Chunk], indices: Sequence[int]
) -> Iterator[tuple[int, Chunk]]:
    # A task, unlike scattered data, can be run again if the worker that holds it is lost.
    job, release = client.submit(bytes, pickle.dumps(work)), version("rubella")
    waiting, outcomes = iter(indices), SimpleQueue[Any]()

    async def fetch(index: int) -> None:
        """On the client's own thread, as a worker may be lost even while it hands a result over."""
        try:
            future = client.submit(_run_chunk, job, index, release, pure=False)
            outcomes.put(await client.gather(future, asynchronous=True))
        except (Exception, asyncio.CancelledError) as error:
            outcomes.put(error)

    def submit(count: int) -> None:
        for index in islice(waiting, count):
            client.loop.add_callback(fetch, index)

    submit(max(64, 4 * sum(client.nthreads().values())))
    for _ in indices:
        outcome = _next(outcomes, client)
        if isinstance(outcome, BaseException):
            raise outcome
        submit(1)
        yield outcome


def _next(outcomes: SimpleQueue[Any], client: Any) -> Any:
    while True:
        try:
            return outcomes.get(timeout=_GLANCE)
        except Empty:
            _wait_for_a_worker(client)


def _run_chunk(job: bytes, index: int, wanted: str) -> tuple[int, Any]:
    if version("rubella") != wanted:
        raise ComputationError(f"a worker has rubella {version('rubella')}, not {wanted}")
    return index, _unpacked(job)(index)


@lru_cache(maxsize=2)
def _unpacked(job: bytes) -> Callable[[int], Any]:
    return pickle.loads(job)
