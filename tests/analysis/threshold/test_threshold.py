import numpy as np
import pytest
from support import equations, example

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
