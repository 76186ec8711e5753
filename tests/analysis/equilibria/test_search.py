import numpy as np
import pytest
from support import endemic, example, flows

import rubella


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


def test_two_endemic_states_below_one_are_found_and_flagged():
    analysis = rubella.analyze(example("leaky"), budget=0)
    assert analysis.r0 < 1 and [p.stable for p in endemic(analysis)] == [False, True]
    assert any("not enough" in warning for warning in analysis.warnings)


def test_a_line_of_equilibria_is_listed_once():
    lines = [
        "-> S: 0.05",
        "S -> I: 2.1*S*I",
        "S -> J: 0.9*S*J",
        "S ->: 0.05*S",
        "I ->: 0.7*I",
        "J ->: 0.3*J",
    ]
    found = rubella.analyze(
        flows(lines, {"S": 0.9, "I": 0.05, "J": 0.05}, {}, ["I", "J"]), budget=0
    )
    mixed = [point for point in found.equilibria if min(point.state.values()) > 0]
    assert len(mixed) <= 1 < len(found.equilibria) <= 4 and any("line" in w for w in found.warnings)
