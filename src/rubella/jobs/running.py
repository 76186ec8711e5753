"""Run a job's chunks wherever asked, with the same result everywhere."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from typing import Any, Protocol

import numpy as np

from rubella.base.files import StrPath, check_output
from rubella.base.results import Progress
from rubella.jobs.cluster import on_cluster
from rubella.jobs.store import Store
from rubella.jobs.tables import Columns
from rubella.jobs.threads import in_threads, thread_count


class Job(Protocol):
    """Work in chunks that depend only on the recipe and their index. It must pickle."""

    @property
    def chunks(self) -> int: ...

    @property
    def texts(self) -> tuple[str, ...]:
        """The columns that hold text."""

    def recipe(self) -> Mapping[str, Any]:
        """All that the result depends on, as JSON values or arrays."""

    def __call__(self, index: int) -> Columns: ...


@contextmanager
def finished(
    job: Job,
    *,
    out: StrPath | None,
    threads: int | None,
    scheduler: str | None,
    progress: Progress,
) -> Iterator[Columns]:
    """All chunks joined in order. With `out`, they stay on disk until the block ends well."""
    threads = thread_count(threads)
    store = None if out is None else Store(check_output(out), job.recipe())
    chunks = [store and store.read(index, job.texts) for index in range(job.chunks)]
    missing = [index for index, chunk in enumerate(chunks) if chunk is None]
    progress(done := job.chunks - len(missing), job.chunks)
    if scheduler and missing:
        results = on_cluster(job, missing, scheduler)
    else:
        results = in_threads(lambda index: (index, job(index)), missing, threads)
    with closing(results):
        for index, chunk in results:
            chunks[index] = chunk
            if store:
                store.write(index, chunk)
            progress(done := done + 1, job.chunks)
    parts = [chunk for chunk in chunks if chunk]
    yield {name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0])}
    if store:
        store.remove()
