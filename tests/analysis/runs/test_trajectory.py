import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import equations, flows

import rubella


def in_logs(times, pulse=None):
    """S, and the logarithms of E and I, by SciPy."""

    def slope(t, y):
        s, e, i = y
        return [
            0.012 * (1 - s) - 600 * s * np.exp(i),
            600 * s * np.exp(i - e) - 250.012,
            250 * np.exp(e - i) - 200.012,
        ]

    start, options = (
        [0.998, np.log(1e-3), np.log(1e-3)],
        {"method": "LSODA", "rtol": 1e-12, "atol": 1e-12},
    )
    if pulse:
        start = solve_ivp(slope, (0, pulse), start, **options).y[:, -1] + [0, 0, np.log(0.5)]
        start[0] *= 0.9
    return solve_ivp(slope, (pulse or 0, times[-1]), start, t_eval=times, **options).y


TROUGH = """infected = ["E", "I"]
flows = ["-> S: mu", "S -> E: 600*S*I", "E -> I: 250*E", "I ->: (200 + mu)*I", "S ->: mu*S", "E ->: mu*E"]
parameters = { mu = 0.012 }
initial = { S = 0.998, E = 0.001, I = 0.001 }
"""


@pytest.mark.parametrize("pulse", [None, 25])
def test_an_epidemic_returns_from_below_the_smallest_float(pulse):
    event = f'[[event]]\nat = {pulse}\nset = {{ S = "0.9*S", I = "I/2" }}' * bool(pulse)
    times = np.arange(30.0, 91, 10)
    run, expected = (
        rubella.simulate(rubella.loads(TROUGH + event), times=times),
        in_logs(times, pulse),
    )
    assert expected[2].min() < -750 and (np.diff(expected[0]) < 0).any() and not run.warnings
    np.testing.assert_allclose(run.states[:, 0], expected[0], rtol=1e-6)


def test_a_run_or_sweep_that_cannot_follow_the_trough_says_so():
    unmarked = rubella.loads(TROUGH.partition("\n")[2])
    assert "loses track" in rubella.simulate(unmarked, until=90, step=10).warnings[0]
    swept = rubella.sweep(rubella.loads(TROUGH), {"mu": [0.012]}, ["final:S"], until=90)
    assert any("lost track" in warning for warning in swept.warnings)
    assert not rubella.simulate("sir", until=1e5).warnings


@pytest.mark.parametrize(
    "switch", ["piecewise(I > 0, c, 0)", "c*step(I)", "piecewise(I <= 0, 0, c)"]
)
def test_a_fixed_capacity_holds_its_compartment_at_zero(switch):
    """I empties at t = 2. The clinic then takes all who arrive, until they pass its capacity at t = 6."""
    lines = ["-> I: 1 + 2*step(t - 6)*(t - 6)", f"I -> R: {switch}"]
    model = flows(lines, {"I": 4, "R": 0}, {"c": 3}, [])
    run = rubella.simulate(model, times=[1, 2.5, 6, 7, 9])
    np.testing.assert_allclose(run.states[:, 0], [2, 0, 0, 0, 4], atol=1e-8)
    np.testing.assert_allclose(run.states[:, 1], [3, 6.5, 10, 12, 18], rtol=1e-8)
    assert run.states.min() >= 0 and not run.warnings
    assert rubella.sweep(model, {"c": [3, 4]}, ["min:I"], until=5).table["min:I"].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("force", "exact"),
    [
        ("log(1 + I)", np.log1p),
        ("(1 - exp(-I))", lambda i: -np.expm1(-i)),
        ("(1 - 0.4^I)", lambda i: -np.expm1(i * np.log(0.4))),
    ],
)
def test_a_deep_trough_is_not_lost_to_rounding_in_the_force_of_infection(force, exact):
    rates = {"S": f"0.01 - 600*S*{force} - 0.01*S", "I": f"600*S*{force} - 200*I"}
    model = equations({"S": 0.999, "I": 0.001}, head='infected = ["I"]', **rates)

    def slope(_, x):
        infected = np.exp(np.clip(x[1], -300, 0))
        gain = 600 * x[0] * exact(infected)
        return [0.01 - gain - 0.01 * x[0], gain / infected - 200]

    settings = {"rtol": 1e-11, "atol": 1e-12, "max_step": 0.05}
    end = solve_ivp(slope, (0, 100), [0.999, np.log(0.001)], "DOP853", **settings).y[0, -1]
    assert rubella.simulate(model, until=100).table["S"].iloc[-1] == pytest.approx(end, rel=1e-4)
