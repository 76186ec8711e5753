import math

import numpy as np
import pytest
from scipy.linalg import expm
from support import by_scipy, equations, example

import rubella
from rubella.engine import maths, runs
from rubella.engine.driver import Row, Status
from rubella.engine.llvm import WIDTH, LoadError, Program
from rubella.engine.runs import Runs
from rubella.engine.system import System


@pytest.mark.parametrize("name", rubella.models())
def test_catalogue_models_agree_with_scipy(name):
    model = rubella.load(name)
    run = rubella.simulate(model, times=np.linspace(0, model.until, 21))
    expected = by_scipy(model, run.times, "LSODA")
    np.testing.assert_allclose(run.states, expected, rtol=2e-8, atol=1e-12 * expected.max())


def test_deep_troughs_keep_their_relative_accuracy():
    run = rubella.simulate(example("forced-seir").with_values(b0=700, b1=0.14), times=[5, 10])
    assert run.table["I"].tolist() == pytest.approx(
        [2.48681314e-21, 2.75097518e-4], rel=1e-7, abs=0
    )


@pytest.mark.parametrize(
    ("status", "order", "steps"), [(Status.EXPLICIT, 8, 4), (Status.STIFF, 4, 32)]
)
def test_order_of_convergence(status, order, steps):
    model = equations({"x": 0.3}, x="x * (1 - x) * (2 + cos(t))")

    def error(count):
        run, times = (
            Runs(System.of(model), model.start, model.vector, tolerance=1e6),
            np.linspace(0, 2, count + 1)[1:],
        )
        run.table[[Row.STATUS, Row.STEP], 0] = status, 10
        exact = 1 / (1 + 7 / 3 * np.exp(-2 * times - np.sin(times)))
        return np.abs(run.advance(times)[0, :, 0] - exact).max()

    counts = steps * np.arange(2, 6)
    assert np.polyfit(-np.log(counts), np.log([error(n) for n in counts]), 1)[0] == pytest.approx(
        order, abs=0.7
    )


def test_a_stiff_forced_model_moves_to_the_stiff_stepper():
    model = equations({"x": 2}, {"k": 1e7}, x="-k * (x - 2 - sin(t)) + cos(t)")
    run = Runs(System.of(model), model.start, model.vector, tolerance=1e-8)
    assert run.advance([10.0])[0, 0, 0] == pytest.approx(2 + math.sin(10), rel=1e-7)
    assert run.table[Row.STATUS, 0] == Status.STIFF


def test_robertsons_stiff_problem():
    model = equations(
        {"a": 1, "b": 0, "c": 0}, a="-0.04*a + 1e4*b*c", b="0.04*a - 1e4*b*c - 3e7*b^2", c="3e7*b^2"
    )
    np.testing.assert_allclose(
        rubella.simulate(model, times=[40, 4e4]).states,
        by_scipy(model, [40, 4e4], "Radau"),
        rtol=1e-7,
    )


def test_a_large_stiff_system_matches_its_matrix_exponential():
    size, generator = 30, np.random.default_rng(1)
    matrix = (
        np.round(10 ** generator.uniform(-1, 5, (size, size)))
        * (generator.random((size, size)) < 0.3)
        / 10
    )
    matrix -= np.diag(matrix.sum(axis=0) + 0.5)
    rates = {
        f"x{i}": " + ".join(f"({v:.1f})*x{j}" for j, v in enumerate(row) if v)
        for i, row in enumerate(matrix)
    }
    model = equations({name: int(name == "x0") for name in rates}, **rates)
    np.testing.assert_allclose(
        rubella.simulate(model, times=[5]).states[0], expm(5 * matrix)[:, 0], rtol=1e-6
    )


@pytest.mark.parametrize(
    ("rate", "gain"),
    [
        ("step(t - 50) * step(50.001 - t)", 0.001),
        ("piecewise(t > 70 and t < 70.0001, 1000, 0)", 0.1),
        ("max(0, 1 - 1000 * abs(t - 33))", 0.001),
        ("exp(-((t - 61) / 0.001)^2)", 0.001 * math.sqrt(math.pi)),
        ("step(0.001 - mod(t, 10))", 0.01),
        ("step(cos(2 * pi * t) - 0.99999)", 100 * math.acos(0.99999) / math.pi),
        ("piecewise(x < 3, 1, 0.01)", 2.98),
        ("min(t, 1)", 99.5),
    ],
)
def test_no_switch_or_pulse_is_stepped_over(rate, gain):
    run = rubella.simulate(equations({"x": 1}, x=rate), times=[100])
    assert run.states[0, 0] - 1 == pytest.approx(gain, rel=1e-5)


def test_an_event_moves_the_state_at_its_time():
    model = equations({"x": 1}, head='[[event]]\nat = 1\nset = { x = "x + 1" }', x="-x")
    expected = [math.exp(-0.5), 1 + math.exp(-1), math.exp(-1) + math.exp(-2)]
    assert rubella.simulate(model, times=[0.5, 1, 2]).states[:, 0] == pytest.approx(expected)


@pytest.mark.parametrize(("rate", "words"), [("x^2", r"t = 1\b"), ("sqrt(2 - t)", r"t = 2\b")])
def test_a_failed_run_gives_its_time(rate, words):
    with pytest.raises(rubella.ComputationError, match=words):
        rubella.simulate(equations({"x": 1}, x=rate), until=5)


def test_a_lane_that_diverges_fails_alone():
    model = equations({"x": 1}, {"a": 1}, x="a * x^2")
    run = Runs(System.of(model), model.start, np.array([[-1.0], [1.0], [0.1]]))
    np.testing.assert_allclose(run.advance([3.0])[:, 0, 0], [0.25, np.nan, 1 / 0.7])


def test_scipy_takes_over_when_code_cannot_be_loaded(monkeypatch):
    def refuse(*arguments):
        raise LoadError("no executable memory")

    expected = rubella.simulate("sir", step=10)
    monkeypatch.setattr(runs, "kernel", refuse)
    run = rubella.simulate("sir", step=10)
    np.testing.assert_allclose(run.states, expected.states, rtol=1e-7)
    assert "SciPy was used" in run.warnings[0]


@pytest.mark.parametrize(
    ("ours", "theirs", "low", "high"),
    [
        (maths.exp, np.exp, -700, 700),
        (maths.log, np.log, 1e-310, 1e5),
        (maths.tanh, np.tanh, -25, 25),
        (maths.cos_turns, lambda x: np.cos(2 * np.pi * x), -2, 2),
    ],
)
def test_inline_functions_match_numpy(ours, theirs, low, high):
    program, values = Program(arrays=1, counts=0), np.linspace(low, high, 50 * WIDTH)
    with program.range(0, len(values), WIDTH) as place:
        program.arrays[0][place] = ours(program.arrays[0][place])
    expected = theirs(values)
    program.compile()(values.ctypes.data)
    np.testing.assert_allclose(values, expected, rtol=2e-15, atol=2e-15 * (ours is maths.cos_turns))
