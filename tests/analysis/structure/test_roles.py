"""The same epidemic, written in other ways, must give the same results."""

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import brentq
from support import equations, flows

import rubella

ONLY_I = 'infected = ["I"]'


def test_a_reservoir_is_added_to_the_infected_but_is_not_people():
    model = equations(
        {"S": 999, "I": 1, "W": 0, "R": 0},
        head=ONLY_I,
        S="-1e-7*S*W",
        I="1e-7*S*W - 0.2*I",
        W="200*I - 0.05*W",
        R="0.2*I",
    )
    analysis = rubella.analyze(model)
    assert analysis.r0 == pytest.approx(2) and "W is counted as infected" in analysis.warnings[0]
    assert analysis.outbreak.population == 1000 and analysis.outbreak.peak < 100


def test_a_forgotten_stage_is_added_and_the_recovered_are_not():
    lines = ["S -> E: 3*S*I", "E -> F: E", "F -> I: F", "I -> R: I", "R -> S: R"]
    analysis = rubella.analyze(
        flows(lines, {"S": 0.9, "E": 0.1, "F": 0, "I": 0, "R": 0}, {}, ["E"])
    )
    assert analysis.r0 == pytest.approx(3) and len(analysis.warnings) == 2


def test_the_susceptible_may_be_left_implied():
    model = equations({"I": 10, "R": 0}, {"N": 1000}, ONLY_I, I="3*(N - I - R)*I/N - I", R="I")
    size = brentq(lambda z: 1 - z - 0.99 * np.exp(-3 * z), 0.1, 1)
    assert rubella.analyze(model).outbreak.final_size == pytest.approx(size)
    sis = equations({"I": 667}, {"N": 1000}, ONLY_I, I="3*I*(N - I)/N - I")
    assert rubella.simulate(sis, stochastic=True, runs=2000, times=[10]).counts(
        "I"
    ).var() == pytest.approx(1000 / 3, rel=0.1)


def test_a_group_with_no_flows_is_part_of_the_population():
    model = flows(
        ["S -> I: 3*S*I/(S + I + R + V)", "I -> R: I"],
        {"S": "999*(1 - p)", "V": "999*p", "I": 1, "R": 0},
        {"p": 0.5},
        ["I"],
    )
    assert rubella.analyze(model).outbreak.population == 1000
    assert rubella.threshold(model, "p").value == pytest.approx((1000 - 1000 / 3) / 999)


def test_progression_is_no_new_infection_when_the_recovered_are_not_written():
    rates = {
        "S": "mu - b*S*(I + C) - mu*S",
        "I": "b*S*(I + C) - (g + mu)*I",
        "C": "v*C + q*g*I - (h + mu)*C",
    }
    values = {"mu": 0.012, "v": 0, "b": 1, "g": 4, "q": 0.1, "h": 0.025}
    model = equations({"S": 0.8, "I": 0.01, "C": 0.01}, values, 'infected = ["I", "C"]', **rates)
    assert rubella.analyze(model, budget=0).r0 == pytest.approx((1 + 0.4 / 0.037) / 4.012)


def test_logistic_growth_has_a_formula():
    model = equations(
        {"S": 1, "I": 0.1},
        {"r": 1, "K": 2, "b": 3, "g": 1},
        ONLY_I,
        S="r*S*(1 - S/K) - b*S*I",
        I="b*S*I - g*I",
    )
    assert rubella.analyze(model).r0_formula == sp.Symbol("b") * sp.Symbol("K") / sp.Symbol("g")


def test_a_second_strain_has_its_own_threshold():
    lines = [
        "-> S: 0.1",
        "S ->: 0.1*S",
        "S -> I: 2*S*I",
        "S -> J: b*S*J",
        "I ->: 0.4*I",
        "J ->: 0.6*J",
        "I -> J: 3*I*J",
    ]
    points = rubella.bifurcate(
        flows(lines, {"S": 0.9, "I": 0.05, "J": 0.05}, {"b": 1.2}, ["I", "J"]), "b", 0.1, 5
    ).points
    assert points[0].value == pytest.approx(0.6, abs=1e-6)


def test_a_model_with_no_infection_still_has_reports(tmp_path):
    model = equations(
        {"x": 1, "y": 0.5}, {"K": 2}, x="x*(1 - x/K) - x*y/(1 + x)", y="x*y/(1 + x) - y/2"
    )
    found = rubella.bifurcate(model, "K", 1.5, 5)
    assert [(p.kind, p.value) for p in found.points] == [("hopf", pytest.approx(3))]
    assert (
        rubella.write_report(found, tmp_path).exists()
        and rubella.export(model, tmp_path / "m.tex").exists()
    )


def test_a_key_that_fell_into_a_table_is_named():
    with pytest.raises(rubella.InputError, match="Move it above"):
        rubella.loads('flows = ["I ->: I"]\n[initial]\nI = 1\nuntil = 100')
