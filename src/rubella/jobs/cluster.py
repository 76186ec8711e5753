"""Chunks on a Dask cluster. Each worker compiles for its own processor."""

from __future__ import annotations

import logging
import pickle
from collections.abc import Callable, Generator, Iterator, Sequence
from functools import lru_cache
from importlib.metadata import version
from itertools import islice
from typing import Any, TypeVar

from rubella.base.errors import ComputationError, InputError, shorten

Chunk = TypeVar("Chunk")
_PATIENCE = 10  # seconds to find the scheduler
_WORKER_PATIENCE = 120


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
            client.wait_for_workers(1, timeout=_WORKER_PATIENCE)
            yield from _gather(client, work, indices)
        except (TimeoutError, distributed.KilledWorker, distributed.CancelledError) as error:
            raise ComputationError(f"the cluster did not finish the work: {error}") from None


def _gather(
    client: Any, work: Callable[[int], Chunk], indices: Sequence[int]
) -> Iterator[tuple[int, Chunk]]:
    import distributed

    # A task, unlike scattered data, can be run again if the worker that holds it is lost.
    job = client.submit(bytes, pickle.dumps(work))
    waiting, running = iter(indices), distributed.as_completed(loop=client.loop)

    def submit(count: int) -> None:
        for index in islice(waiting, count):
            running.add(client.submit(_run_chunk, job, index, version("rubella"), pure=False))

    submit(max(64, 4 * sum(client.nthreads().values())))
    for future in running:
        submit(1)
        yield future.result()
        future.release()


def _run_chunk(job: bytes, index: int, wanted: str) -> tuple[int, Any]:
    if version("rubella") != wanted:
        raise ComputationError(f"a worker has rubella {version('rubella')}, not {wanted}")
    return index, _unpacked(job)(index)


@lru_cache(maxsize=2)
def _unpacked(job: bytes) -> Callable[[int], Any]:
    return pickle.loads(job)
