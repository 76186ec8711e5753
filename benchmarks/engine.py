"""Compiling a new model, one stiff run, and `analyze`."""

import os
import tempfile

import numpy as np
import sympy as sp
from measure import command, loosest, seconds, show
from scipy.integrate import solve_ivp
from support import flows

import rubella

os.environ["RUBELLA_CACHE"] = (cache := tempfile.TemporaryDirectory()).name
rubella.simulate("sir")
chain = [
    "X0 -> X1: b * X0 * X3",
    *(f"X{i} -> X{(i + 1) % 10}: {i} * g * X{i}" for i in range(1, 10)),
]
new = flows(chain, {f"X{i}": 0.1 for i in range(10)}, {"b": 9, "g": 1}, ["X3"])
show(
    "compile and run a new 10-compartment model",
    f"{seconds(lambda: rubella.simulate(new, until=1), 1):.2f} s",
)

model = rubella.load("two-dose")
rates = sp.Matrix(model.rhs).subs(model.values)
slope, jacobian = (
    sp.lambdify([sp.Symbol("t"), model.states], f, "math")
    for f in (list(rates), rates.jacobian(model.states).tolist())
)
times = [100.0, 1000.0, 30_000.0]


def theirs(tolerance, method="LSODA"):
    return solve_ivp(
        slope,
        (0, times[-1]),
        model.start,
        method,
        times,
        jac=jacobian,
        rtol=tolerance,
        atol=tolerance * 1e-3,
    ).y.T


def ours(tolerance):
    return rubella.simulate(model, times=times, tolerance=tolerance).states


exact = theirs(1e-12, "Radau")
mine, peer = (
    seconds(lambda run=run, t=t: run(t), 20)
    for run in (ours, theirs)
    for t in [loosest(lambda t, run=run: np.abs(run(t) / exact - 1).max())]
)
show(
    "two-dose to t = 30,000, error 1e-6",
    f"{1e3 * mine:.2f} ms; LSODA {1e3 * peer:.1f} ms; {peer / mine:.0f}x",
)

for cold in (True, False):
    costs = np.array([command("analyze", name, "--json", cold=cold) for name in rubella.models()])
    label = "nothing compiled" if cold else "compiled before"
    show(
        f"analyze --json, worst of the catalogue, {label}",
        "{:.1f} s, {:.0f} MB".format(*costs.max(axis=0)),
    )
    for name in rubella.models() if cold else ():
        command("analyze", name, "--json")
show("--help", "{:.2f} s, {:.0f} MB".format(*command("--help")))
