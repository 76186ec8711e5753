"""Cycles with no forcing, against long runs in SciPy and a normal form."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import rubella

STAGES = rubella.loads("""infected = ["I"]
flows = ["S -> I: beta * S * I", "I -> R[1]: 40 * I", "R[k] -> R[k + 1]: R[k]", "R[4] -> S: R[4]"]
index = { k = 4 }
parameters = { beta = 48 }
initial = { S = 0.999, I = 0.001, "R[k]" = 0 }""")


def by_scipy(beta):
    def slopes(t, x):
        return [
            beta * (1 - np.exp(x[0]) - x[1:].sum()) - 40,
            40 * np.exp(x[0]) - x[1],
            *(x[1:4] - x[2:]),
        ]

    run = solve_ivp(slopes, (0, 500), np.array([-7.0, 0, 0, 0, 0]), "DOP853", rtol=1e-10, atol=1e-12, events=lambda t, x: slopes(t, x)[0])  # fmt: skip
    return run.t_events[0][-1] - run.t_events[0][-3], *np.exp(sorted(run.y_events[0][-2:, 0]))


def test_analyze_gives_the_period_and_range_and_proves_nothing():
    found = rubella.analyze(STAGES, budget=2).to_dict()
    orbit = found["orbit"]
    assert (orbit["period"], orbit["lowest"]["I"], orbit["highest"]["I"]) == pytest.approx(
        by_scipy(48), rel=1e-4
    )
    assert orbit["stable"] and not found["global_stability"]["endemic"]["proved"]
    assert rubella.analyze(STAGES.with_values(beta=42), budget=0).cycle is None


def test_a_cycle_around_a_stable_state_is_found_and_gets_no_proof():
    found = rubella.analyze(STAGES.with_values(beta=54), budget=4)
    assert found.equilibria[1].stable and found.cycle.stable
    assert not found.global_stability.endemic.proof


def test_the_branch_joins_both_hopf_points(tmp_path):
    found = rubella.bifurcate(STAGES, "beta", 41, 60)
    assert [point.direction for point in found.points] == ["supercritical", "subcritical"]
    (cycles,) = (branch for branch in found.branches if branch.kind == "cycle")
    assert cycles.values[[0, -1]] == pytest.approx([point.value for point in found.points])
    turn = cycles.values.argmax()
    assert cycles.stable[: turn - 1].all() and not cycles.stable[turn + 1 :].any()
    at = np.abs(cycles.values - 48).argmin()
    ours = cycles.periods[at], cycles.lowest[at, 1], cycles.highest[at, 1]
    assert ours == pytest.approx(by_scipy(cycles.values[at]), rel=1e-4)
    assert found.table["highest:I"].max() == cycles.highest[:, 1].max()


@pytest.mark.parametrize(("sign", "direction"), [(-1, "supercritical"), (1, "subcritical")])
def test_the_normal_form_has_a_radius_of_root_m(sign, direction):
    found = rubella.bifurcate(
        rubella.loads(f"""[equations]
x = "g * (x - 3) - 2 * (y - 3)"
y = "g * (y - 3) + 2 * (x - 3)"
[define]
g = "m + {sign} * ((x - 3)^2 + (y - 3)^2)"
[parameters]
m = 0.1
[initial]
x = 3.1
y = 3"""),
        "m",
        -0.4,
        0.5,
    )
    cycles = found.branches[-1]
    assert [point.direction for point in found.points] == [direction]
    assert cycles.periods == pytest.approx(np.pi) and set(cycles.stable) == {sign < 0}
    assert cycles.highest[1:, 0] - 3 == pytest.approx(np.sqrt(-sign * cycles.values[1:]), rel=1e-4)
