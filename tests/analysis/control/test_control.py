"""Optimal control against a sweep, a direct method and closed forms."""

import json

import numpy as np
import pytest
import sympy as sp
from control_reference import MODEL, best_single_switch, forward_backward_sweep, run

import rubella
from rubella.analysis.control.gradient import Discretised
from rubella.analysis.control.problem import Problem

SIR = rubella.loads(MODEL)


def solved(cost, high=0.1, model=SIR, until=60):
    return rubella.control(model, {"u": (0, high)}, cost, until=until)


def test_a_quadratic_cost_agrees_with_a_sweep_and_with_its_own_formula():
    found = solved("I + 10 * u^2")
    assert found.converged and forward_backward_sweep(found.cost, 0.3)
    again = run(lambda t: np.interp(t, found.times, found.controls["u"]), lambda u: 10 * u**2)
    assert found.cost == pytest.approx(again.y[2, -1], rel=1e-6)
    assert found.uncontrolled_cost == pytest.approx(
        run(lambda t: 0, lambda u: 0).y[2, -1], rel=1e-7
    )
    levels = [
        run(lambda t, u=u: u, lambda u: 10 * u**2).y[2, -1] for u in np.arange(0.03, 0.05, 0.002)
    ]
    assert min(levels) - 1e-3 < found.constant_cost <= min(levels)
    table = found.table
    assert found.to_dict()["formulas"] == {"u": "min(0.1, max(0, 0.05*lambda_S*S))"}
    formula = np.clip(table["lambda_S"] * table["S"] / 20, 0, 0.1)
    assert found.controls["u"] == pytest.approx(formula, abs=5e-4)


def test_a_cost_linear_in_the_control_switches_where_a_direct_search_does():
    found, (least, time) = solved("I + 2 * u"), best_single_switch(lambda u: 2 * u)
    assert found.converged and found.cost == pytest.approx(least, rel=1e-4)
    assert found.times[found.controls["u"] > 0.05].max() == pytest.approx(time, abs=0.1)


def test_a_singular_arc_has_its_closed_form():
    model = rubella.loads(
        'flows = ["S -> I: 0.5 * S * I", "I -> S: (0.1 + u) * I"]\nparameters = { u = 0 }\ninitial = { S = 0.5, I = 0.5 }'
    )
    # At rest u = 0.4 − I/2, and I² + 0.3u is least at I = 0.075.
    found = solved("I^2 + 0.3 * u", 1, model, 50)
    middle = (found.times > 10) & (found.times < 35)
    assert found.converged and found.run.column("I")[middle] == pytest.approx(0.075, rel=0.01)
    assert found.controls["u"][middle].mean() == pytest.approx(0.3625, rel=1e-3)


def test_it_converges_where_a_sweep_swings():
    found = solved("I + 10 * u^2")
    assert found.converged and forward_backward_sweep(found.cost, 1.0, most=25) is None


def test_a_cost_with_no_minimum_on_any_grid_is_reported():
    found = solved("I + sqrt(u + 1e-4)")
    assert not found.converged and "did not converge" in found.warnings[0]


def test_the_gradient_is_that_of_the_cost_and_the_adjoints_are_the_hamiltonians():
    model = rubella.load("rubella-control")
    problem = Problem.checked(model, {"u": (0, 0.02), "v": (0, 0.2)}, "burden * exp(-t / 99)", 100)
    grid, generator = Discretised(problem, 10, 7), np.random.default_rng(0)
    knots, way = generator.uniform(0, 0.02, (2, 11, 2))
    slope = (grid(knots + 1e-6 * way)[0] - grid(knots - 1e-6 * way)[0]) / 2e-6
    assert (grid(knots)[1] * way).sum() == pytest.approx(slope, rel=1e-6)
    (hamiltonian,) = model.expand([problem.hamiltonian])
    for state, shown in zip(model.states, problem.adjoint_equations.values(), strict=True):
        assert sp.expand(shown + sp.diff(hamiltonian, state)) == 0


def test_the_command_and_its_report(run, write, tmp_path):
    flags = ["control", write(MODEL, "m.toml"), "--vary", "u=0:0.1", "--until", 60]
    found = json.loads(
        run(*flags, "--minimize", "I + u", "--json", "--out", "c.tex", "--lang", "id")[1]
    )
    assert len(found["t"]) == len(found["controls"]["u"]) == len(found["states"]["I"])
    assert "H linear terhadap u" in (tmp_path / "c.tex").read_text("utf-8")
    assert "unknown name 'J'" in run(*flags, "--minimize", "J")[2]
    assert "is a compartment" in run(*flags, "--minimize", "I", "--vary", "S=0:1")[2]
