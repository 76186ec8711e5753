import numpy as np
import pytest
from support import equations, example, flows

import rubella


@pytest.mark.parametrize(
    ("name", "parameter", "values", "expected"),
    [
        ("seir-ir", "beta", {}, 2.9531914894),
        ("two-dose", "theta1", {}, 0.9660869369),
        ("measles-sir", "p", {}, 0.85),
        ("seir-ir-vaccination", "p", {"epsilon": 0}, 0.1451454724),
    ],
)
def test_thresholds(name, parameter, values, expected):
    assert rubella.threshold(
        rubella.load(name).with_values(values), parameter
    ).value == pytest.approx(expected, rel=1e-9)


def test_a_missing_threshold_has_a_reason():
    assert "does not depend on rho" in rubella.threshold("seir-ir", "rho").reason
    assert "stays above 1" in rubella.threshold("two-dose", "theta2").reason


def test_the_coverage_boundary_is_a_hyperbola():
    table = rubella.threshold(
        rubella.load("seir-ir-vaccination").with_values(epsilon=0), "p", against="q"
    ).table
    np.testing.assert_allclose((table["p"] * table["q"]).dropna(), 0.1378881988, rtol=1e-8)
    assert (table["p"].isna() == (table["q"] < 0.1378881988)).all()


def test_a_backward_threshold_warns():
    found = rubella.threshold(example("leaky"), "beta")
    assert found.fold == pytest.approx(13.9591176) and "not enough" in found.warnings[0]


def test_persistence_below_the_threshold_after_a_forward_bifurcation():
    model = equations(
        {"S": 90, "I": 10},
        {"b": 0.01},
        'infected = ["I"]',
        S="10 - 0.1*S - b*S*I",
        I="b*S*I - 0.2*I - min(I, 2)",
    )
    found = rubella.threshold(model, "b")
    assert (found.value, found.backward) == (
        pytest.approx(0.012),
        False,
    ) and "not enough" in found.warnings[0]
    assert found.fold == pytest.approx(0.02 / (np.sqrt(10) - np.sqrt(2)) ** 2)


def closed(**values):
    lines = ["S -> E: beta*S*I/(S + E + I + R)", "E -> I: 0.3*E", "I -> R: 0.25*I"]
    start = {"S": "(1 - v)*900", "E": 60, "I": 40, "R": "v*900"}
    return flows(lines, start, {"beta": 1.5, "v": 0.5} | values, ["E", "I"])


def test_immunity_at_the_start_gives_an_effective_r_and_a_threshold():
    analysis, by_share, by_rate = (
        rubella.analyze(closed(), budget=0),
        *(rubella.threshold(closed(), n) for n in ("v", "beta")),
    )
    assert (analysis.r0, analysis.r_effective) == pytest.approx((6, 6 * 0.45))
    assert (by_share.of, by_share.value) == ("r_effective", pytest.approx(1 - 1 / (6 * 0.9)))
    assert (by_rate.of, by_rate.value, by_rate.effective_value) == (
        "r0",
        pytest.approx(0.25),
        pytest.approx(0.25 / 0.45),
    )
    assert rubella.plot(by_share).axes[0].get_ylabel() == "effective R"


@pytest.mark.parametrize("born", ["mu*(1 - e*c)", "mu - mu*e*c", "mu*(1 - c) + mu*c*(1 - e)"])
def test_a_coverage_above_one_is_out_of_reach(born):
    lines = [f"-> S: {born}", "S -> I: beta*S*I", "I ->: I", "S ->: mu*S"]
    model = flows(lines, {"S": 0.9, "I": 0.1}, {"mu": 0.1, "beta": 8, "e": 0.7, "c": 0.2}, ["I"])
    found = rubella.threshold(model, "c")
    assert (found.value, found.reachable) == (
        pytest.approx(1.25),
        False,
    ) and "still 2.4" in found.warnings[0]
    assert rubella.threshold(model.with_values(e=0.9), "c").reachable


def test_a_rate_above_one_is_within_reach():
    model = flows(["S -> I: 5*S*I", "I -> S: (0.5 + c)*I"], {"S": 0.9, "I": 0.1}, {"c": 0.2}, ["I"])
    found = rubella.threshold(model, "c")
    assert (found.value, found.reachable, found.warnings) == (pytest.approx(4.5), True, ())
