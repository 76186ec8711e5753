"""The conditions against eigenvalues and textbook formulas."""

import numpy as np
import pytest
import sympy as sp

import rubella
from rubella.analysis.equilibria.routh_hurwitz import in_numbers
from rubella.model.expression import parse


def test_the_conditions_hold_just_when_the_eigenvalues_are_stable():
    generator, verdicts = np.random.default_rng(1), set()
    for size in [*range(1, 8)] * 12:
        matrix = generator.normal(size=(size, size)) - 0.8 * size**0.5 * np.eye(size)
        found = in_numbers([matrix], is_decided=True)
        assert found.coefficients == pytest.approx(np.poly(matrix))
        assert found.holds == (np.linalg.eigvals(matrix).real.max() < 0)
        verdicts.add((size, found.holds))
    assert {(7, True), (7, False)} <= verdicts


def test_the_textbook_forms_in_r0():
    found = rubella.analyze("measles-sir").to_dict()
    names = [*found["values"], "R0"]
    healthy, endemic = found["equilibria"]

    def left_sides(point):
        return {sp.factor(parse(text[:-4], names)) for text in point["routh_hurwitz"]["conditions"]}

    def formulas(*texts):
        return {sp.factor(parse(text, names)) for text in texts}

    assert left_sides(healthy) == formulas("mu", "(gamma + mu) * (1 - R0)")
    assert left_sides(endemic) == formulas("mu", "mu * R0", "mu * (gamma + mu) * (R0 - 1)")
    assert formulas(endemic["formulas_in_r0"]["I"]) == formulas("mu * (R0 - 1) / lambda")
    for point in found["equilibria"]:
        roots = [complex(*pair) for pair in point["eigenvalues"]]
        assert point["routh_hurwitz"]["coefficients"] == pytest.approx(np.poly(roots).real)
        assert point["routh_hurwitz"]["holds"] == point["stable"]
