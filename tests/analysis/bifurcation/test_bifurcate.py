from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, fsolve
from support import equations, example, flows

import rubella
from rubella.analysis.bifurcation.branch_search import Branches, curve_for
from rubella.analysis.bifurcation.confirmation import is_confirmed
from rubella.analysis.tools.time_limit import Budget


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


def named(found):
    return [(point.kind, pytest.approx(point.value, rel=1e-6)) for point in found.points]


def test_an_endemic_branch_that_never_meets_the_disease_free_one():
    """On it k = m r / (I (m - r I)), with r = g + m. The trace is zero where k I^2 = g."""
    lines = ["-> S: m", "S -> I: k*S*I^2", "S ->: m*S", "I ->: (g + m)*I"]
    model, (m, g) = flows(lines, {"S": 1, "I": 0}, {"k": 5, "m": 0.2, "g": 1.3}, ["I"]), (0.2, 1.3)
    r = g + m
    expected = [("fold", 4 * r**2 / m), ("hopf", r**4 / (m**2 * g))]
    assert named(rubella.bifurcate(model, "k", 1, 200)) == expected
    assert "not enough" in rubella.threshold(model.with_values(k=150), "k").warnings[0]


@pytest.mark.parametrize("people", [1, 5000])
def test_no_false_fold_where_only_the_infected_are_written(people):
    rates = {"H": "m*V*(N - H)/N - 0.05*H", "V": "0.3*H*(N - V)/N - 0.2*V"}
    model = equations(
        {"H": 0.002 * people, "V": 0}, {"m": 0.2, "N": people}, 'infected = ["H", "V"]', **rates
    )
    found, limit = rubella.bifurcate(model, "m", 0.005, 1), rubella.threshold(model, "m")
    assert named(found) == [("transcritical", 1 / 30)] and found.points[0].direction == "forward"
    assert (found.warnings, limit.warnings, limit.fold) == ((), (), None)


def test_strains_exchange_once_and_without_a_fold():
    lines = ["S -> I: a*S*I", "S -> J: 0.9*S*J", "I -> S: 0.4*I", "J -> S: 0.3*J"]
    found = rubella.bifurcate(
        flows(lines, {"S": 0.9, "I": 0.05, "J": 0.05}, {"a": 1}, ["I", "J"]), "a", 0.1, 3
    )
    assert named(found) == [("transcritical", 0.4), ("transcritical", 1.2)]
    assert len(found.warnings) == 1 and "form a line" in found.warnings[0]


def test_a_range_may_start_where_patches_are_uncoupled():
    rates = {"A": "(1 - A)*(0.9*A + c*B) - 0.3*A", "B": "(1 - B)*(0.5*B + c*A) - 0.3*B"}
    found = rubella.bifurcate(
        equations({"A": 0.1, "B": 0}, {"c": 0}, 'infected = ["A", "B"]', **rates), "c", 0, 1
    )
    (branch,) = (branch for branch in found.branches if branch.kind == "endemic")
    coupled = fsolve(
        lambda x: (1 - x) * ([0.9, 0.5] * x + x[::-1]) - 0.3 * x, [0.8, 0.8], xtol=1e-12
    )
    ends = branch.states[np.argsort(branch.values)[[0, -1]], 0]
    np.testing.assert_allclose(ends, [[2 / 3, 0.4], coupled], rtol=1e-7)
    assert branch.stable.all() and not found.points and not found.warnings


def pulsed():
    lines = [
        "-> S: mu",
        "S -> I: 900*S*I",
        "I ->: (60 + mu)*I",
        "S ->: (mu + v*step(0.02 - mod(t, 2)))*S",
    ]
    return flows(lines, {"S": 0.06, "I": 0.0003}, {"mu": 0.02, "v": 10}, ["I"])


def test_the_threshold_under_pulses_has_its_closed_form():
    def r0(v):
        (a, b), level = np.exp([-(0.02 + v) * 0.02, -0.02 * 1.98]), 0.02 / (0.02 + v)
        first = (1 - b + b * level * (1 - a)) / (1 - a * b)
        second = level + (first - level) * a
        return (
            900
            / 60.02
            * (level * 0.02 + (first - second) / (0.02 + v) + 1.98 + (second - first) / 0.02)
            / 2
        )

    found = rubella.bifurcate(pulsed(), "v", 27, 60, orbit_diagram=False, budget=100)
    assert named(found)[-1] == ("transcritical", brentq(lambda v: r0(v) - 1, 1, 60))


def test_a_search_that_runs_out_returns_what_it_has():
    shown = []
    found = rubella.bifurcate(
        pulsed(), "v", 0, 60, budget=1e-3, progress=lambda done, _: shown.append(done)
    )
    assert [point.kind for point in found.points] == ["transcritical"] and shown[-1] == 100
    assert any("budget" in w for w in found.warnings) and any(
        "orbit diagram ran out" in w for w in found.warnings
    )


def test_a_point_that_the_spectra_do_not_confirm_is_refused():
    curve = curve_for(example("staged"), "beta", 55, 100)
    search = Branches(curve, Budget(100))
    search.seed(0)
    search.follow_all()
    hopf = search.found[0].event
    assert hopf.kind == "hopf" and is_confirmed(curve, hopf)
    assert not is_confirmed(curve, replace(hopf, kind="fold"))
    assert not is_confirmed(curve, replace(hopf, point=search.paths[0].points[3]))


def test_a_patch_that_empties_without_migration_starts_no_branch():
    """R0 is 1 where (0.2 - m)(-0.3 - m) = m^2."""
    rates = {"A": "0.7*A*(1 - A) - 0.5*A + m*(B - A)", "B": "0.2*B*(1 - B) - 0.5*B + m*(A - B)"}
    found = rubella.bifurcate(
        equations({"A": 0.1, "B": 0}, {"m": 0}, 'infected = ["A", "B"]', **rates), "m", 0, 2
    )
    assert (
        named(found) == [("transcritical", 0.6)] and len(found.branches) == 2 and not found.warnings
    )


def test_the_susceptible_of_a_large_population_may_be_implied():
    rates = {"I": "b*I*(1e6 - I - R)/1e6 - 0.2*I", "R": "0.2*I - 0.05*R"}
    found = rubella.bifurcate(
        equations({"I": 5, "R": 0}, {"b": 0.5}, 'infected = ["I"]', **rates), "b", 0.05, 1
    )
    assert named(found) == [("transcritical", 0.2)] and not found.warnings
    assert len(found.branches[1].values) < 300


def test_a_small_loop_of_equilibria_is_found():
    """Endemic states exist where the coefficient of S I^2 is above 40."""
    lines = ["-> S: 0.1", "S -> I: 45*exp(-30*(x - 0.4)^2)*S*I^2", "S ->: 0.1*S", "I ->: I"]
    found = rubella.bifurcate(flows(lines, {"S": 1, "I": 0}, {"x": 0.4}, ["I"]), "x", 0.2, 1.4)
    half = np.sqrt(np.log(45 / 40) / 30)
    assert named(found) == [("fold", 0.4 - half), ("fold", 0.4 + half)]
