"""A sweep of about a minute: two threads, beside a Dask scheduler and two workers on loopback."""

import tempfile

import numpy as np
from measure import seconds, show
from support import dask_cluster, example

import rubella

MODEL = example("forced-seir")


def sweep(rows, **where):
    grid = {"b0": np.linspace(500, 1200, rows), "b1": np.linspace(0, 0.15, 256)}
    return seconds(lambda: rubella.sweep(MODEL, grid, ["max:I"], until=1000, **where), 1)


sweep(1)
rows = round(8 * 60 / sweep(8, threads=2))
threads = sweep(rows, threads=2)
with tempfile.TemporaryDirectory() as folder, dask_cluster(folder) as (address, _):
    cluster = sweep(rows, scheduler=address)
show(
    f"{256 * rows:,} sets",
    f"threads {threads:.1f} s; Dask {cluster:.1f} s; {cluster / threads - 1:+.0%}",
)
