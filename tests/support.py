"""Small helpers, and SciPy as an independent integrator."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp

import rubella

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "rubella"]
COARSE = {
    "rubella.country.plan.request.DRAWS": 10,
    "rubella.country.plan.decisions.MAP_ROWS": 3,
    "rubella.analysis.bifurcation.orbit_diagram.VALUES": 16,
}
"""Smaller defaults, for tests of the docs and the page, whose results other tests check."""
COARSE_COMMAND = [
    sys.executable,
    "-c",
    f"""from unittest.mock import patch
from rubella import cli
for setting in {COARSE}.items():
    patch(*setting).start()
cli.main()""",
]


def example(name):
    return rubella.load(Path(__file__).parent / "models" / f"{name}.toml")


def _table(name, values):
    return f"[{name}]\n" + "".join(f'{key} = "{value}"\n' for key, value in values.items())


def equations(start, parameters=None, head="", **rates):
    tables = _table("equations", rates), _table("parameters", parameters or {})
    return rubella.loads("\n".join([head, *tables, _table("initial", start)]))


def flows(lines, start, parameters, infected, head=""):
    top = f"{head}\ninfected = {infected!r}\nflows = {lines!r}\n"
    return rubella.loads(top + _table("parameters", parameters) + _table("initial", start))


def by_scipy(model, times, method="DOP853", start=None):
    values = dict(zip(model.constants, map(sp.Float, model.vector), strict=True))
    rates = [rate.xreplace(values) for rate in model.rhs]
    slope = sp.lambdify([sp.Symbol("t"), model.states], rates, "math", dummify=True)
    start = model.start if start is None else start
    tolerances = {"rtol": 1e-12, "atol": 1e-14 * np.max(start)}
    return solve_ivp(
        lambda t, y: slope(t, y.tolist()), (0, times[-1]), start, method, times, **tolerances
    ).y.T


def endemic(analysis):
    return [point for point in analysis.equilibria if point.kind == "endemic"]


def chromium_path():
    names = ("chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def process(*command, **options):
    with subprocess.Popen(list(map(str, command)), text=True, **options) as started:
        try:
            yield started
        finally:
            started.kill()


@contextmanager
def serving(saved_data, program=COMMAND):
    """The address of a `rubella serve` of our own, on a free port, with this folder of saved data."""
    command = *program, "serve", "--no-browser", "--port", 0
    environment = os.environ | {"RUBELLA_DATA": str(saved_data)}
    with process(*command, stdout=subprocess.PIPE, env=environment) as server:
        yield server.stdout.readline().split()[3]


@contextmanager
def dask_cluster(folder):
    """A real scheduler and two one-thread workers on loopback: its address, and the workers."""
    import distributed

    file, quiet = Path(folder) / "scheduler.json", {"stderr": subprocess.DEVNULL, "cwd": folder}
    dask = [sys.executable, "-m", "dask"]
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    common += ["--scheduler-file", file]
    worker = [*dask, "worker", *common, "--nthreads", 1, "--no-nanny"]
    with (
        process(*dask, "scheduler", *common, "--port", 0, **quiet),
        process(*worker, **quiet) as first,
        process(*worker, **quiet) as second,
    ):
        with distributed.Client(
            scheduler_file=str(file), timeout=60, set_as_default=False
        ) as client:
            client.wait_for_workers(2, timeout=60)
            address = client.scheduler.address
        yield address, (first, second)
