"""1,024 forced SEIR runs of 100 years, each engine at the loosest tolerance good to 1e-6 in log I at year 20."""

import math
from functools import partial

import numpy as np
from measure import command, loosest, seconds, show
from peers import has
from scipy.integrate import solve_ivp
from support import example

import rubella

MU, SIGMA, GAMMA, START = 0.02, 35.84, 100.0, np.array([0.06, 0.001, 0.001])
MODEL = example("forced-seir")
GRID = {"b0": np.linspace(500, 1200, 32), "b1": np.linspace(0, 0.15, 32)}
SAMPLE = {name: values[3::8] for name, values in GRID.items()}


def sets(grid):
    return np.array([(b0, b1) for b0 in grid["b0"] for b1 in grid["b1"]])


def ours(grid, until, tolerance, threads=1):
    return (
        rubella.sweep(MODEL, grid, ["final:I"], until=until, tolerance=tolerance, threads=threads)
        .table["final:I"]
        .to_numpy()
    )


def slope(t, y, b0, b1):
    s, e, i = y
    new = b0 * (1 + b1 * math.cos(2 * math.pi * t)) * s * i
    return MU - new - MU * s, new - (MU + SIGMA) * e, SIGMA * e - (MU + GAMMA) * i


def scipy_with(method):
    def run(grid, until, tolerance):
        options = {"method": method, "rtol": max(tolerance, 3e-14), "atol": 1e-100}
        return np.array(
            [
                solve_ivp(slope, (0, until), START, args=tuple(p), **options).y[2, -1]
                for p in sets(grid).tolist()
            ]
        )

    return run


def cyrk():
    import numba
    from CyRK import nb_diffeq_addr, nbsolve2_ivp

    compiled_slope = numba.njit(slope)

    def into(dy, t, y, args):
        dy[0], dy[1], dy[2] = compiled_slope(t, (y[0], y[1], y[2]), args[0], args[1])

    @numba.njit
    def run_all(address, parameters, until, tolerance):
        ends = np.empty(len(parameters))
        for k in range(len(parameters)):
            result = nbsolve2_ivp(
                address,
                (0.0, until),
                START.copy(),
                "DOP853",
                args=parameters[k].copy(),
                rtol=tolerance,
                atol=1e-100,
            )
            ends[k] = result.y[2, -1]
            result.free()
        return ends

    address = nb_diffeq_addr(into)
    return lambda grid, until, tolerance: run_all(address, sets(grid), float(until), tolerance)


_integrators = {}


def heyoka(grid, until, tolerance, lanes):
    """In logarithms, since its error control is absolute for small states."""
    import heyoka as hy

    if (tolerance, lanes) not in _integrators:
        s, e, i = hy.make_vars("s", "e", "i")
        b = hy.par[0] * (1 + hy.par[1] * hy.cos(2 * math.pi * hy.time))
        system = [
            (s, MU - b * s * hy.exp(i) - MU * s),
            (e, b * s * hy.exp(i - e) - (MU + SIGMA)),
            (i, SIGMA * hy.exp(e - i) - (MU + GAMMA)),
        ]
        _integrators[tolerance, lanes] = hy.taylor_adaptive_batch(
            system, np.zeros((3, lanes)), pars=np.zeros((2, lanes)), tol=tolerance
        )
    integrator, ends = _integrators[tolerance, lanes], []
    for batch in sets(grid).reshape(-1, lanes, 2):
        integrator.set_time(0.0)
        integrator.state[:], integrator.pars[:] = (
            np.array([[START[0]], *np.log(START[1:, None])]),
            batch.T,
        )
        integrator.propagate_until(float(until))
        ends.append(np.exp(integrator.state[2]))
    return np.concatenate(ends)


exact = scipy_with("DOP853")(SAMPLE, 20, 3e-14)


def per_run(engine, grid, repeats):
    tolerance = loosest(lambda t: np.abs(np.log(np.abs(engine(SAMPLE, 20, t) / exact))).max())
    return seconds(lambda: engine(grid, 100, tolerance), repeats) / len(sets(grid)), tolerance


mine, tolerance = per_run(ours, GRID, 9)
show("rubella.sweep, one core", f"{1e3 * mine:.3f} ms a run")
peers = {}
if has("heyoka", "heyoka"):
    peers |= {f"heyoka, batches of {n}": (partial(heyoka, lanes=n), GRID, 9) for n in (4, 8, 16)}
if has("CyRK", "numba", "CyRK"):
    peers["CyRK, DOP853"] = (cyrk(), GRID, 2)
peers |= {
    f"SciPy, {method} (16 of the sets)": (scipy_with(method), SAMPLE, 1)
    for method in ("LSODA", "DOP853")
}
for name, peer in peers.items():
    theirs = per_run(*peer)[0]
    show(name, f"{1e3 * theirs:.3f} ms a run; {theirs / mine:.1f}x")

wide = GRID | {"b0": np.linspace(500, 1200, 256)}
one, two = (seconds(lambda n=n: ours(wide, 100, tolerance, n), 5) for n in (1, 2))
show("two cores over one", f"{one / two:.2f}x")
costs = [
    command(
        "sweep",
        MODEL.path,
        "--vary",
        f"b0=500:1200:{count}",
        "--vary",
        "b1=0:0.15:1000",
        "--measure",
        "max:I",
        "--until",
        20,
        "--out",
        "a.csv",
    )
    for count in (100, 1000)
]
show("a million sets of 20 years, with CSV and figure", "{:.0f} s, {:.0f} MB".format(*costs[1]))
small, large = (
    seconds(lambda n=n: ours(GRID | {"b0": np.linspace(500, 1200, n)}, 20, 1e-8, None), 2)
    for n in (1000, 10_000)
)
show("ten times the sets (32,000 to 320,000)", f"{large / small:.1f}x the time")
