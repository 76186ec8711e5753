import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from support import by_scipy, example, flows

import rubella


@pytest.mark.parametrize(
    ("beta1", "r0", "infected"),
    [
        (0, 2.2935779817, 0.3880733945),
        (0.5, 2.2860794726, 0.3820680330),
        (1.5, 2.2242434461, 0.3624414191),
    ],
)
def test_the_seasonal_papers_orbit(beta1, r0, infected):
    analysis = rubella.analyze(rubella.load("seir-ir-seasonal").with_values(beta1=beta1), budget=0)
    assert (analysis.r0, analysis.r0_averaged) == pytest.approx((r0, 2.2935779817), rel=1e-8)
    assert analysis.seasons.orbit.state["I_m"] == pytest.approx(infected, rel=1e-8)
    assert analysis.seasons.orbit.stable
    assert any("limit" in warning for warning in analysis.warnings)
    assert any("negative for 27%" in warning for warning in analysis.warnings) == (beta1 > 1)


def test_periodic_r0_under_seasonal_births():
    lines = [
        "-> S: m*(1 + 0.8*sin(2*pi*t))",
        "S ->: m*S",
        "S -> I: b*(1 + 0.5*cos(2*pi*t))*S*I",
        "I ->: g*I",
    ]
    model = flows(lines, {"S": 1, "I": 0.01}, {"m": 3, "b": 20, "g": 8}, ["I"], "period = 1")
    w = 2 * np.pi

    def pressure(t):
        susceptible = 1 + 2.4 * (3 * np.sin(w * t) - w * np.cos(w * t)) / (9 + w * w)
        return 20 * (1 + 0.5 * np.cos(w * t)) * susceptible

    assert rubella.analyze(model, budget=0, periods=0).r0 == pytest.approx(
        quad(pressure, 0, 1)[0] / 8, rel=1e-8
    )


def test_a_stable_orbits_exponent_is_that_of_its_multipliers():
    model = example("forced-seir").with_values(b0=1800)
    seasons = rubella.analyze(model, budget=0).seasons
    state = np.array(list(seasons.orbit.state.values()))
    np.testing.assert_allclose(by_scipy(model, [1.0], start=state)[0], state, rtol=1e-7)
    assert seasons.lyapunov == pytest.approx(-0.024, abs=0.001)
    assert seasons.lyapunov == pytest.approx(
        np.log(np.abs(seasons.orbit.multipliers).max()), abs=1e-3
    )


def test_chaos_is_named_and_a_short_run_does_not_claim_it():
    model = example("forced-seir").with_values(b0=1800, b1=0.28)
    analysis = rubella.analyze(model, budget=0)
    assert (analysis.r0, analysis.r0_averaged) == pytest.approx((17.8481158, 17.9863637), rel=1e-8)
    assert (analysis.seasons.attractor, analysis.seasons.orbit) == ("chaotic", None)
    assert analysis.seasons.lyapunov == pytest.approx(0.32, rel=0.1)
    assert any("too short" in w for w in rubella.analyze(model, budget=0, periods=20).warnings)


def test_a_two_year_cycle():
    assert (
        rubella.analyze(example("forced-seir").with_values(b1=0.15), budget=0).seasons.period_years
        == 2
    )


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


@pytest.mark.parametrize(
    ("name", "parameter", "ends", "expected"),
    [
        ("leaky", "beta", (5, 40), [("fold", 13.9591176), ("transcritical", 25.585)]),
        (
            "staged",
            "beta",
            (1, 1000),
            [("transcritical", 52), ("hopf", 60.413199), ("hopf", 71.897552)],
        ),
        ("forced-seir", "b1", (0, 0.2), [("period-doubling", 0.11484198)]),
        ("forced-seir", "b1", (0, 0.1), []),
    ],
)
def test_bifurcations_are_located_and_none_is_false(name, parameter, ends, expected):
    points = rubella.bifurcate(example(name), parameter, *ends, orbit_diagram=False).points
    assert [p.kind for p in points] == [kind for kind, _ in expected]
    assert [p.value for p in points] == pytest.approx([value for _, value in expected], abs=1e-6)


def test_the_direction_of_a_transcritical_point():
    assert [p.direction for p in rubella.bifurcate("seir-ir", "beta", 1, 5).points] == ["forward"]
    assert rubella.bifurcate(example("leaky"), "beta", 5, 40).points[-1].direction == "backward"


def test_strains_exchange_stability():
    found = rubella.bifurcate(example("two-strains"), "b2", 0.01, 12)
    assert {point.kind for point in found.points} == {"transcritical"}
    for point in found.points:
        sides = (
            rubella.analyze(found.model.with_values(b2=point.value * f), budget=0)
            for f in (0.99, 1.01)
        )
        before, after = (
            [(e.stable, [v > 0 for v in e.state.values()]) for e in side.equilibria]
            for side in sides
        )
        assert before != after


def test_a_torus_point_has_multipliers_on_the_unit_circle():
    lines = [
        "S -> I: beta*(1 + 0.01*cos(2*pi*t))*S*I",
        "I -> A: 52*I",
        "A -> B: 2*A",
        "B -> C: 2*B",
        "C -> D: 2*C",
        "D -> S: 2*D",
    ]
    model = flows(
        lines,
        {"S": 0.99, "I": 0.01, "A": 0, "B": 0, "C": 0, "D": 0},
        {"beta": 65},
        ["I"],
        "period = 1",
    )
    (point,) = rubella.bifurcate(model, "beta", 56, 64, orbit_diagram=False).points
    at, state = model.with_values(beta=point.value), np.array(list(point.state.values()))

    def slope(t, y):
        return at.evaluate(at.rhs, y, t)

    def period_map(y):
        return solve_ivp(slope, (0, 1), y, "DOP853", rtol=1e-11, atol=1e-15).y[:, -1]

    columns = [
        (period_map(state + d) - period_map(state - d)) / (2 * d.sum())
        for d in np.diag(1e-4 * state)
    ]
    pair = [m for m in np.linalg.eigvals(np.column_stack(columns)) if m.imag > 0.01]
    assert point.kind == "torus" and max(map(abs, pair)) == pytest.approx(1, abs=1e-5)
    assert rubella.analyze(model, budget=0, periods=6000).seasons.attractor == "quasi-periodic"
