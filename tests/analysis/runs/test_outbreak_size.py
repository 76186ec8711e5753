import numpy as np
import pytest
from scipy.optimize import brentq
from support import endemic

import rubella


def test_final_size_and_peak_of_a_closed_epidemic():
    analysis = rubella.analyze("sir")
    size = brentq(lambda z: 1 - z - 0.999 * np.exp(-2.5 * z), 0.1, 1)
    assert analysis.outbreak.final_size == pytest.approx(size, rel=1e-7)
    assert analysis.outbreak.peak == pytest.approx(1000 - 400 * (1 + np.log(2.5 * 0.999)), rel=1e-7)
    assert not endemic(analysis)


def test_no_final_size_is_given_that_ignores_an_event():
    claim = '[[claim]]\nquantity = "final_size"\nsays = 0.89\n'
    campaign = '[[event]]\nat = 5\nset = { S = "S / 2", R = "R + S / 2" }\n'
    text = rubella.models()["sir"].text.partition("[[claim]]")[0] + claim
    assert rubella.check(rubella.loads(text)).holds
    model = rubella.loads(text + campaign)
    (verdict,) = rubella.check(model).claims
    assert not verdict.holds and verdict.correct is None and "Untested" in verdict.detail
    assert rubella.analyze(model).outbreak is None
