import numpy as np
import pytest
from support import equations

import rubella


def test_sobol_indices_of_the_ishigami_function():
    model = equations({"x": 100}, dict.fromkeys("abc", 0), x="sin(a) + 7*sin(b)^2 + 0.1*c^4*sin(a)")
    table = rubella.sensitivity(
        model, dict.fromkeys("abc", (-np.pi, np.pi)), ["final:x"], until=1, samples=4096
    ).table
    assert table["first_order"].tolist() == pytest.approx([0.3139, 0.4424, 0], abs=0.02)
    assert table["total"].tolist() == pytest.approx([0.5576, 0.4424, 0.2437], abs=0.02)


def test_rank_correlations_have_the_signs_of_the_effects():
    table = rubella.sensitivity(
        "seir-ir", {"beta": (2, 8), "theta": (0.05, 0.5), "rho": (0.1, 1)}, ["r0"]
    ).table
    assert table["prcc"][0] > 0.9 and table["prcc"][1] < -0.9 and abs(table["prcc"][2]) < 0.1
