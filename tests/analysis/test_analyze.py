import pytest
import sympy as sp
from support import endemic, flows

import rubella
from rubella.model.expression import parse

R0 = {
    "seir-ir": (1.6930835735, "alpha*beta*gamma / (mu*(gamma + mu)*(mu + theta))"),
    "two-dose": (
        5.0011306270,
        "beta*delta*Lambda*((1 - theta1)*(mu + theta2) + (1 - theta2)*eta)"
        "/ ((delta + mu)*(gamma + mu)*(mu + theta2)*(eta + mu + theta1))",
    ),
    "child-adult": (
        2.26125,
        "beta*delta*(alpha + eta - alpha*theta) / ((alpha + gamma)*(alpha + delta)*(theta + alpha + eta))",
    ),
    "measles-sir": (16 / 3, "lambda*(1 - p) / (gamma + mu)"),
    "sir": (2.5, "beta / alpha"),
}


@pytest.mark.parametrize("name", R0)
def test_published_r0_and_closed_forms(name):
    analysis, (number, formula) = rubella.analyze(name), R0[name]
    assert analysis.r0 == pytest.approx(number, rel=1e-9)
    assert sp.cancel(analysis.r0_formula - parse(formula, analysis.model.parameters)) == 0
    for point in endemic(analysis):
        known = {sp.Symbol(n): v for n, v in analysis.model.values.items()}
        for symbol, closed in point.formulas.items():
            known[sp.Symbol(symbol)] = closed.subs(known).evalf(30)
        assert {n: float(known[sp.Symbol(n)]) for n in point.state} == pytest.approx(
            point.state, rel=1e-7
        )


def test_the_numbers_come_when_the_budget_runs_out():
    analysis = rubella.analyze(rubella.load("two-dose").with_values(beta=0.0014), budget=1e-4)
    assert analysis.r0 == pytest.approx(2 * 5.0011306270) and endemic(analysis)
    assert any("ran out of time" in warning for warning in analysis.warnings)


def test_a_flow_that_overdraws_is_flagged():
    model = flows(["S -> I: S*I", "I ->: c"], {"S": 0.1, "I": 1}, {"c": 1}, ["I"])
    assert any("below zero" in warning for warning in rubella.simulate(model, until=3).warnings)
