import numpy as np
import pytest
from scipy.integrate import quad
from support import endemic, equations, flows

import rubella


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


@pytest.mark.parametrize(
    ("chance", "slope"), [("1 - exp(-a*I)", 0.001), ("1 - (1 - a)^I", -np.log(0.999))]
)
def test_a_chance_of_infection_is_one_flow(chance, slope):
    incidence = f"2*S*({chance})"
    rates = {"S": f"-{incidence}", "I": f"{incidence} - 0.2*I", "R": "0.2*I"}
    model = equations({"S": 199, "I": 1, "R": 0}, {"a": 0.001}, 'infected = ["I"]', **rates)
    assert rubella.analyze(model).r0 == pytest.approx(2 * 200 * slope / 0.2)


@pytest.mark.parametrize(("doses", "r0"), [(5, 2.5), (12, 0)])
def test_a_fixed_number_of_doses_can_leave_nobody_to_infect(doses, r0):
    rates = {"S": "10 - 0.01*S - 0.0005*S*I - piecewise(S > 0, v, 0)", "I": "0.0005*S*I - 0.1*I"}
    model = equations({"S": 990, "I": 10}, {"v": doses}, 'infected = ["I"]', **rates)
    assert rubella.analyze(model).r0 == pytest.approx(r0)
