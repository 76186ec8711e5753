import numpy as np
import pytest
from support import by_scipy, example

import rubella


@pytest.mark.parametrize(
    ("beta1", "r0", "infected"),
    [
        (0, 2.2935779817, 0.3880733945),
        (0.5, 2.2860794726, 0.3820680330),
        (1.5, 2.2242434461, 0.3624414191),
    ],
)
def test_the_seasonal_papers_orbit(beta1, r0, infected):
    analysis = rubella.analyze(rubella.load("seir-ir-seasonal").with_values(beta1=beta1), budget=0)
    assert (analysis.r0, analysis.r0_averaged) == pytest.approx((r0, 2.2935779817), rel=1e-8)
    assert analysis.seasons.orbit.state["I_m"] == pytest.approx(infected, rel=1e-8)
    assert analysis.seasons.orbit.stable
    assert any("limit" in warning for warning in analysis.warnings)
    assert any("negative for 27%" in warning for warning in analysis.warnings) == (beta1 > 1)


def test_a_stable_orbits_exponent_is_that_of_its_multipliers():
    model = example("forced-seir").with_values(b0=1800)
    seasons = rubella.analyze(model, budget=0).seasons
    state = np.array(list(seasons.orbit.state.values()))
    np.testing.assert_allclose(by_scipy(model, [1.0], start=state)[0], state, rtol=1e-7)
    assert seasons.lyapunov == pytest.approx(-0.024, abs=0.001)
    assert seasons.lyapunov == pytest.approx(
        np.log(np.abs(seasons.orbit.multipliers).max()), abs=1e-3
    )


def test_chaos_is_named_and_a_short_run_does_not_claim_it():
    model = example("forced-seir").with_values(b0=1800, b1=0.28)
    analysis = rubella.analyze(model, budget=0)
    assert (analysis.r0, analysis.r0_averaged) == pytest.approx((17.8481158, 17.9863637), rel=1e-8)
    assert (analysis.seasons.attractor, analysis.seasons.orbit) == ("chaotic", None)
    assert analysis.seasons.lyapunov == pytest.approx(0.32, rel=0.1)
    assert any("too short" in w for w in rubella.analyze(model, budget=0, periods=20).warnings)


def test_a_two_year_cycle():
    assert (
        rubella.analyze(example("forced-seir").with_values(b1=0.15), budget=0).seasons.period_years
        == 2
    )
