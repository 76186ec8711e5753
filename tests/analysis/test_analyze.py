import numpy as np
import pytest
import sympy as sp
from scipy.optimize import brentq
from support import endemic, equations, example, flows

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


def test_seir_ir_equilibria():
    free, ill = rubella.analyze("seir-ir", budget=0).equilibria
    assert (free.stable, ill.stable) == (False, True)
    assert list(ill.state.values()) == pytest.approx(
        [0.5906382979, 0.3539150162, 0.0415850144, 0.0138616715, 0.0415850144, 0.0207925072],
        abs=1e-10,
    )
    assert np.sort_complex(ill.eigenvalues) == pytest.approx(
        [-0.8473454872, -0.3, -0.3, -0.2902245806, -0.2, -0.1173550043], abs=1e-9
    )
    (only,) = rubella.analyze(rubella.load("seir-ir").with_set("low"), budget=0).equilibria
    assert only.stable


def test_the_stiff_models_endemic_state():
    (point,) = endemic(rubella.analyze("two-dose", budget=0))
    expected = [
        234.2728996,
        2630.032701,
        27742.96098,
        210938.6271,
        0.4318821007,
        35.35636658,
        4775.002429,
        3201919.178,
    ]
    assert list(point.state.values()) == pytest.approx(expected, rel=1e-9) and point.stable


def test_final_size_and_peak_of_a_closed_epidemic():
    analysis = rubella.analyze("sir")
    size = brentq(lambda z: 1 - z - 0.999 * np.exp(-2.5 * z), 0.1, 1)
    assert analysis.outbreak.final_size == pytest.approx(size, rel=1e-7)
    assert analysis.outbreak.peak == pytest.approx(1000 - 400 * (1 + np.log(2.5 * 0.999)), rel=1e-7)
    assert not endemic(analysis)


def test_no_final_size_is_given_that_ignores_an_event():
    claim = '[[claim]]\nquantity = "final_size"\nsays = 0.89\n'
    campaign = '[[event]]\nat = 5\nset = { S = "S / 2", R = "R + S / 2" }\n'
    text = rubella.models()["sir"].text.partition("[[claim]]")[0] + claim
    assert rubella.check(rubella.loads(text)).holds
    model = rubella.loads(text + campaign)
    (verdict,) = rubella.check(model).claims
    assert not verdict.holds and verdict.correct is None and "Untested" in verdict.detail
    assert rubella.analyze(model).outbreak is None


def test_a_conserved_total_is_not_an_instability():
    model = flows(
        ["S -> I: b*S*I", "I -> S: g*I", "-> C: b*S*I"],
        {"S": 90, "I": 10, "C": 0},
        {"b": 0.03, "g": 1},
        ["I"],
    )
    analysis = rubella.analyze(model)
    (point,) = endemic(analysis)
    assert analysis.r0 == pytest.approx(3) and point.stable
    assert point.state == pytest.approx({"S": 100 / 3, "I": 200 / 3})


def test_vector_and_host_r0_is_a_square_root():
    model = equations(
        {"H": 0.01, "V": 0},
        {"a": 3, "c": 2, "g": 0.5, "m": 4},
        'infected = ["H", "V"]',
        H="a*V*(1 - H) - g*H",
        V="c*H*(1 - V) - m*V",
    )
    analysis = rubella.analyze(model)
    assert analysis.r0 == pytest.approx(np.sqrt(3))
    assert analysis.elasticities == pytest.approx({"a": 0.5, "c": 0.5, "g": -0.5, "m": -0.5})


@pytest.mark.parametrize("groups", [2, 3, 6])
def test_several_groups_give_the_spectral_radius(groups):
    contacts = np.random.default_rng(groups).uniform(0.1, 2, (groups, groups)).round(2)
    lines = []
    for i, row in enumerate(contacts):
        force = " + ".join(f"{c}*I{j}" for j, c in enumerate(row))
        lines += [
            f"-> S{i}: mu",
            f"S{i} ->: mu*S{i}",
            f"S{i} -> I{i}: S{i}*({force})",
            f"I{i} ->: g*I{i}",
        ]
    start = {f"{x}{i}": 0.5 for i in range(groups) for x in "SI"}
    analysis = rubella.analyze(
        flows(lines, start, {"mu": 0.1, "g": 0.6}, [f"I{i}" for i in range(groups)]), budget=1
    )
    assert analysis.r0 == pytest.approx(np.abs(np.linalg.eigvals(contacts)).max() / 0.6)
    assert [point.stable for point in endemic(analysis)] == [True]


def test_two_endemic_states_below_one_are_found_and_flagged():
    analysis = rubella.analyze(example("leaky"), budget=0)
    assert analysis.r0 < 1 and [p.stable for p in endemic(analysis)] == [False, True]
    assert any("not enough" in warning for warning in analysis.warnings)


def test_the_numbers_come_when_the_budget_runs_out():
    analysis = rubella.analyze(rubella.load("two-dose").with_values(beta=0.0014), budget=1e-4)
    assert analysis.r0 == pytest.approx(2 * 5.0011306270) and endemic(analysis)
    assert any("ran out of time" in warning for warning in analysis.warnings)


def test_a_flow_that_overdraws_is_flagged():
    model = flows(["S -> I: S*I", "I ->: c"], {"S": 0.1, "I": 1}, {"c": 1}, ["I"])
    assert any("below zero" in warning for warning in rubella.simulate(model, until=3).warnings)


def test_checking_claims_finds_the_papers_mistakes():
    failing = {
        name: {v.claim.quantity: v.correct for v in rubella.check(name).claims if not v.holds}
        for name in rubella.models()
    }
    assert {name: sorted(found) for name, found in failing.items()} == {
        "child-adult": ["endemic.E_a", "endemic.E_d", "endemic.eigenvalues"],
        "measles-sir": ["endemic.I", "threshold.p"],
        "seir-ir": [
            "bifurcation.beta",
            "endemic.E_m",
            "endemic.I_c",
            "endemic.R_c",
            "trend.beta.endemic.I_c",
        ],
        "seir-ir-seasonal": ["trend.beta1.endemic.I_c"],
        "seir-ir-vaccination": ["equation.R_m"],
        "sir": [],
        "two-dose": ["r0", "time_unit"],
    }
    assert failing["seir-ir"]["bifurcation.beta"] == "transcritical"
    assert failing["two-dose"]["r0"] == pytest.approx(5.001130627)


@pytest.mark.parametrize(
    ("says", "holds"),
    [
        ("5.33", True),
        ("5.34", True),
        ("5.35", False),
        ("5.3300", False),
        ('"lambda*(1-p)/(gamma+mu)"', True),
        ('"lambda*0.8/(gamma+mu)"', False),
    ],
)
def test_a_claim_holds_to_its_last_digit_and_not_by_coincidence(says, holds):
    text = rubella.models()["measles-sir"].text.partition("[[claim]]")[0]
    assert (
        rubella.check(rubella.loads(f'{text}[[claim]]\nquantity = "r0"\nsays = {says}')).holds
        == holds
    )
