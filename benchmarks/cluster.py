"""A sweep of about a minute: two threads, beside a Dask scheduler and two workers on loopback."""

import os
import tempfile

import numpy as np
from measure import seconds, show
from support import dask_cluster, example

import rubella

MODEL = example("forced-seir")
QUIET = {
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "500ms",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__GIL__ENABLED": "False",
}


def sweep(rows, **where):
    grid = {"b0": np.linspace(500, 1200, rows), "b1": np.linspace(0, 0.15, 256)}
    return seconds(lambda: rubella.sweep(MODEL, grid, ["max:I"], until=1000, **where), 1)


sweep(1)
rows = round(8 * 60 / sweep(8, threads=2))
before = sweep(rows, threads=2)
for label, settings in (("Dask's defaults", {}), ("with less monitoring", QUIET)):
    os.environ.update(settings)
    with tempfile.TemporaryDirectory() as folder, dask_cluster(folder) as (address, _):
        cluster = sweep(rows, scheduler=address)
    # Threads run before and after, so that a drift in the machine's speed cancels.
    after = sweep(rows, threads=2)
    threads, before = (before + after) / 2, after
    show(
        f"{256 * rows:,} sets, {label}",
        f"threads {threads:.1f} s; Dask {cluster:.1f} s; {cluster / threads - 1:+.0%}",
    )
