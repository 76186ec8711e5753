import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import example, flows

import rubella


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
