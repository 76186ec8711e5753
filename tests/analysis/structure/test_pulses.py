"""Repeating events against the closed forms of pulse vaccination."""

import numpy as np
import pytest
from scipy.optimize import brentq

import rubella
from rubella.model.writer import write_model

TEXT = """infected = ["I"]
flows = ["-> S: mu", "S -> I: beta * S * I", "I -> R: gamma * I", "S ->: mu * S", "I ->: mu * I", "R ->: mu * R"]
define = { incidence = "beta * S * I" }
parameters = { beta = 400, gamma = 36, mu = 0.02, T = 3, p = { value = 0.3, min = 0, max = 1 } }
initial = { S = 0.1, I = 0.0001, R = 0.8999 }
[[event]]
at = 1
every = "T"
set = { S = "(1 - p) * S", R = "R + p * S" }
"""
MODEL = rubella.loads(TEXT)


def closed_form(p=0.3, interval=3):
    x = np.expm1(0.02 * interval)
    return 400 / 36.02 * (1 - p * x / (0.02 * interval * (p + x)))


def test_r0_and_thresholds_in_the_share_and_the_interval():
    for p in (0.3, 1):
        found = rubella.analyze(MODEL.with_values(p=p), budget=0, periods=0)
        assert found.r0 == pytest.approx(closed_form(p), rel=1e-8)
    wanted = (
        brentq(lambda p: closed_form(p) - 1, 0, 1),
        brentq(lambda t: closed_form(0.3, t) - 1, 1, 3),
    )
    assert [rubella.threshold(MODEL, name).value for name in "pT"] == pytest.approx(
        wanted, rel=1e-7
    )


def test_the_disease_free_orbit_has_its_multipliers():
    on_whole_periods = rubella.loads(TEXT.replace("at = 1", "at = 3")).with_values(p=0.6)
    orbit = rubella.analyze(on_whole_periods, budget=0, periods=400).seasons.orbit
    x, survival = np.expm1(0.06), np.exp(-0.06)
    assert orbit.state["S"] == pytest.approx(0.4 * x / (0.6 + x))
    wanted = [survival, 0.4 * survival, np.exp(3 * 36.02 * (closed_form(0.6) - 1))]
    assert np.abs(orbit.multipliers) == pytest.approx(wanted, abs=1e-8)


def test_bifurcate_leaves_the_disease_free_orbit_there():
    found = rubella.bifurcate(MODEL, "p", 0.45, 0.6, orbit_diagram=False)
    assert [(point.kind, closed_form(point.value)) for point in found.points] == [
        ("transcritical", pytest.approx(1))
    ]


def test_a_pulse_that_treats_the_infected_counts_in_r0():
    text = TEXT.replace('S = "(1 - p) * S", R = "R + p * S"', 'I = "(1 - p) * I", R = "R + p * I"')
    found = rubella.analyze(rubella.loads(text).with_values(T=0.05), budget=0, periods=0)
    assert found.r0 == pytest.approx(400 / (36.02 - np.log(0.7) / 0.05), rel=1e-8)


def test_runs_equal_those_with_each_event_written_out():
    head, event = TEXT.split("[[event]]")
    each = "".join(
        "[[event]]" + event.replace('1\nevery = "T"', str(at)) for at in (1, 1.1, 1.2, 1.3)
    )
    listed, repeating = rubella.loads(head + each), MODEL.with_values(T=0.1)
    ours, theirs = (rubella.simulate(m, until=1.3, step=0.1).states for m in (repeating, listed))
    assert ours == pytest.approx(theirs, rel=1e-8)
    chance = {"until": 1.3, "step": 1.3, "stochastic": True, "population": 1e4, "runs": 200}
    means = [rubella.simulate(m, **chance).counts("S")[:, -1].mean() for m in (repeating, listed)]
    assert means[0] == pytest.approx(means[1], rel=0.02)


def test_a_sweep_varies_the_interval():
    table = rubella.sweep(MODEL, {"T": [0.7, 2, 3]}, ["final:S", "mean:incidence"], until=9).table
    for interval, final in zip(table["T"], table["final:S"], strict=True):
        assert final == pytest.approx(
            rubella.simulate(MODEL.with_values(T=interval), until=9).states[-1, 0]
        )


def test_seasons_and_pulses_share_a_period_or_are_refused():
    seasonal = rubella.loads(
        TEXT.replace("S -> I: beta", "S -> I: (1 + 1e-9 * cos(2 * pi * t)) * beta")
    )
    for interval in (3, 1.5):
        found = rubella.analyze(seasonal.with_values(T=interval), budget=0, periods=0)
        assert found.r0 == pytest.approx(closed_form(0.3, interval), rel=1e-7)
    apart = rubella.analyze(seasonal.with_values(T=2**0.5), budget=0, periods=0)
    assert apart.r0 is None and "no common period" in " ".join(apart.warnings)
    with pytest.raises(rubella.InputError, match="out of step"):
        rubella.threshold(seasonal, "T")


def test_formats_limits_and_export(tmp_path):
    assert rubella.loads(text := write_model(MODEL)).events == MODEL.events and "format = 2" in text
    for call, cause in (
        (lambda: rubella.loads("format = 1\n" + TEXT), "line 9: 'every' is not part of format 1"),
        (lambda: rubella.loads(TEXT.replace('"T"', "0")), "'every' must be above zero"),
        (lambda: rubella.simulate(MODEL.with_values(T=1e-6), until=10), "over the limit"),
        (lambda: rubella.export(MODEL, tmp_path / "m.xml"), "repeating event"),
    ):
        with pytest.raises(rubella.InputError, match=cause):
            call()
