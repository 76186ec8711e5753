from functools import cache

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad
from support import equations, example, flows

import rubella
from rubella.engine import chance
from rubella.engine.llvm import WIDTH, Program


def runs_of(model, runs, **options):
    return rubella.simulate(model, stochastic=True, runs=runs, **options)


@pytest.mark.parametrize(("people", "method"), [(2000, "exact"), (10**7, "tau-leaping")])
def test_one_case_dies_out_early_with_chance_one_over_r0(people, method):
    found = runs_of(
        rubella.load("sir").with_values(S=people - 1, I=1), 8000, method=method, until=600, step=100
    )
    assert found.early_fade_out[0] == pytest.approx(1 / 2.5, abs=3.5 * np.sqrt(0.24 / 8000))
    major = found.outbreak_sizes[found.outbreak_sizes > found.minor_size] / people
    assert major.mean() == pytest.approx(0.892645, abs=1e-3)
    # The central limit theorem for the final size (von Bahr and Martin-Löf, 1980).
    z = 0.892645
    assert people * major.var() == pytest.approx(
        z * (1 - z) * (1 + 2.5**2 * (1 - z)) / (1 - 2.5 * (1 - z)) ** 2, rel=0.08
    )
    assert (found.table[["S", "I", "R"]].sum(axis=1) == people).all()


def test_fade_out_time_of_pure_recovery():
    found = runs_of(flows(["I -> R: 2 * I"], {"I": 5, "R": 0}, {}, ["I"]), 4000, until=20, step=5)
    assert stats.kstest(found.fade_out_times, lambda t: (1 - np.exp(-2 * t)) ** 5).pvalue > 0.01


@pytest.mark.parametrize(
    ("rate", "function"),
    [
        ("3 * (1 + cos(2 * pi * t))", lambda t: 3 * (1 + np.cos(2 * np.pi * t))),
        ("piecewise(t > 1 and t < 1.002, 2000, 0)", lambda t: 2000.0 * (1 < t < 1.002)),
        ("max(0, 9 * sin(5 * t))^2 / (1 + t)", lambda t: max(0, 9 * np.sin(5 * t)) ** 2 / (1 + t)),
        ("exp(mod(3 * t, 1)) + abs(t - 1)^1.5", lambda t: np.exp(3 * t % 1) + abs(t - 1) ** 1.5),
    ],
)
def test_exact_steps_stay_exact_when_rates_change(rate, function):
    counts = runs_of(
        flows([f"-> X: {rate}", "X ->: X"], {"X": 0}, {}, []), 20_000, method="exact", times=[1.25]
    ).counts("X")
    mean = quad(lambda t: function(t) * np.exp(t - 1.25), 0, 1.25, points=[1 / 3, 2 / 3, 1, 1.002])[
        0
    ]
    assert_poisson(counts.ravel(), mean)


def assert_poisson(counts, mean):
    edges = np.unique(stats.poisson.ppf(np.linspace(0.01, 0.99, 20), mean))
    seen = np.bincount(np.searchsorted(edges, counts), minlength=len(edges) + 1)
    expected = len(counts) * np.diff([0, *stats.poisson.cdf(edges, mean), 1])
    assert stats.chisquare(seen, expected).pvalue > 0.001


@pytest.mark.parametrize("draw", [chance.Stream.poisson, chance.Stream.near_poisson])
@pytest.mark.parametrize("mean", [0.1, 4, 5, 9.99, 10, 37, 1e4, 1e9])
def test_poisson_draws(mean, draw):
    program, output = Program(arrays=2, counts=0), np.full(200_000, float(mean))
    words, values = program.arrays
    stream = chance.Stream([words[i * WIDTH] for i in range(chance.WORDS)])
    with program.range(0, len(output), WIDTH) as place:
        values[place] = draw(stream, values[place], values[place] > 0.0)
    seeds = chance.seeds(1, 0, WIDTH)
    program.compile()(seeds.ctypes.data, output.ctypes.data)
    assert_poisson(output, mean)


@pytest.mark.parametrize("name", ["seir-ir", "forced-seir"])
def test_the_mean_of_a_large_population_follows_the_equations(name):
    model = example(name) if name == "forced-seir" else rubella.load(name)
    found, smooth = (
        runs_of(model, 40, population=1e10, until=4, step=0.5),
        rubella.simulate(model, until=4, step=0.5),
    )
    for compartment in model.compartments:
        np.testing.assert_allclose(
            found.counts(compartment).mean(axis=0) / 1e10, smooth.table[compartment], rtol=3e-3
        )


def test_leaps_keep_the_spread_of_a_fast_balance_and_of_a_small_compartment():
    """With first-order flows, each compartment settles to a Poisson count."""
    rates = ["-> A: 1000", "A -> B: 4 * A", "A -> C: 0.004 * A", "B ->: B", "C ->: 2 * C"]
    model = flows(rates, {"A": 250, "B": 1000, "C": 0}, {}, [])
    found, a = runs_of(model, 6000, method="tau-leaping", times=[10]), 1000 / 4.004
    for name, mean in {"A": a, "B": 4 * a, "C": 0.002 * a}.items():
        counts = found.counts(name).ravel()
        assert_poisson(counts, mean)
        assert counts.var() == pytest.approx(mean, rel=0.08)


def test_leaping_never_goes_negative():
    model = flows(["A -> B: 5 * A", "A ->: 300", "B ->: 40 * B * B"], {"A": 50_000, "B": 0}, {}, [])
    found = runs_of(model, 64, method="tau-leaping", until=3)
    assert found.table[["A", "B"]].min().tolist() == [0, 0] and found.warnings


@pytest.mark.parametrize("method", ["exact", "tau-leaping"])
def test_a_seed_gives_the_same_runs_on_any_number_of_cores(method):
    model = rubella.load("sir").with_values(S=30_000, I=3)
    one, many, fewer, other = (
        runs_of(model, runs, method=method, step=10, seed=seed, threads=threads).table
        for runs, seed, threads in ((300, 1, 1), (300, 1, 5), (13, 1, 2), (13, 2, 2))
    )
    assert one.equals(many) and one[: len(fewer)].equals(fewer) and not fewer.equals(other)


def test_a_counter_rises_with_the_flow_that_it_counts():
    model = flows(
        ["S -> I: 2*S*I/100", "I ->: I", "-> C: 2*S*I/100"], {"S": 95, "I": 5, "C": 0}, {}, ["I"]
    )
    table = runs_of(model, 50, until=9).table
    assert (table["S"] + table["C"] == 95).all() and table["C"].max() > 50


def test_fractions_need_a_population():
    with pytest.raises(rubella.InputError, match="--population"):
        runs_of("seir-ir", 10)


@pytest.mark.parametrize("counted", ["q*g*I", "q*beta*S*I/150", "40*I"])
@pytest.mark.parametrize("first", [False, True])
def test_a_counter_does_not_change_the_epidemic(counted, first):
    def run(**counter):
        start = {"S": 146, "I": 4, "R": 0}
        start = dict.fromkeys(counter, 0) | start if first else start | dict.fromkeys(counter, 0)
        rates = {"S": "-beta*S*I/150", "I": "beta*S*I/150 - g*I", "R": "g*I", **counter}
        model = equations(start, {"beta": 0.6, "g": 0.2, "q": 0.3}, 'infected = ["I"]', **rates)
        return rubella.simulate(
            model, stochastic=True, runs=1000, times=[200], method="exact"
        ).to_dict()

    @cache
    def left(s, i):
        """The mean of S at the end, over the chain of jumps."""
        chance = 0.6 * s / (0.6 * s + 0.2 * 150)
        return s if not (s and i) else chance * left(s - 1, i + 1) + (1 - chance) * left(s, i - 1)

    found = run(C=counted)
    assert found["outbreak_size"]["mean"] == pytest.approx(150 - left(146, 4), abs=2.5)
    if counted == "q*g*I":
        assert found["mean"]["C"][-1] == pytest.approx(0.3 * found["mean"]["R"][-1], rel=0.02)


def test_a_counter_follows_a_flow_that_splits():
    rates = {
        "S": "-S*I/100",
        "E": "S*I/100 - s*E",
        "I": "p*s*E - I",
        "A": "(1 - p)*s*E",
        "C": "s*E",
    }
    start = {"S": 195, "E": 0, "I": 5, "A": 0, "C": 0}
    model = equations(start, {"s": 1, "p": 0.8}, 'infected = ["E", "I"]', **rates)
    table = runs_of(model, 50, until=20).table
    assert (table["S"] + table["E"] + table["C"] == 195).all() and table["C"].max() > 50
