import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support import ROOT, by_scipy, flows

import rubella

SIR = rubella.load("sir").with_values(S=4990, I=10, beta=0.6, alpha=0.25)
DAYS = np.arange(1.0, 41)


@pytest.mark.parametrize(
    ("likelihood", "expected"), [("normal", (1.66366, 0.44434)), ("poisson", (1.68738, 0.47692))]
)
def test_the_boarding_school(real_data, likelihood, expected):
    model = rubella.load("sir").with_values(S=762, I=1)
    fit = rubella.fit_cases(
        model,
        real_data / "flu_boarding_school_1978.csv",
        "I",
        ["beta", "alpha"],
        likelihood=likelihood,
    )
    assert [e.value for e in fit.estimates.values()] == pytest.approx(expected, abs=1e-5)
    assert rubella.loads(fit.model_file).values == fit.model.values


def noisy(generator, means, likelihood):
    if likelihood == "normal":
        return 200 + generator.normal(means, 15)
    return (
        generator.poisson(means)
        if likelihood == "poisson"
        else generator.negative_binomial(10, 10 / (10 + means))
    )


@pytest.mark.parametrize("likelihood", ["normal", "poisson", "negative-binomial"])
def test_intervals_hold_the_truth_95_times_in_100(likelihood):
    generator, means, held = np.random.default_rng(0), by_scipy(SIR, DAYS)[:, 1], []
    holds_r0 = []
    observe = "I + 200" if likelihood == "normal" else "I"
    for _ in range(150):
        data = pd.DataFrame({"day": DAYS, "cases": noisy(generator, means, likelihood)})
        fit = rubella.fit_cases(
            SIR.with_values(beta=0.7),
            data,
            observe,
            ["beta", "alpha"],
            likelihood=likelihood,
            starts=1,
        )
        held += [
            e.interval[0] <= SIR.values[name] <= e.interval[1] for name, e in fit.estimates.items()
        ]
        holds_r0.append(fit.r0_interval[0] <= 0.6 / 0.25 <= fit.r0_interval[1])
    assert np.mean(held) == pytest.approx(0.95, abs=0.035)
    assert np.mean(holds_r0) == pytest.approx(0.95, abs=0.05)
    assert fit.to_dict()["r0"] == pytest.approx(
        fit.model.values["beta"] / fit.model.values["alpha"]
    )


def test_the_negative_binomial_optimum_is_scipys():
    counts = noisy(np.random.default_rng(2), by_scipy(SIR, DAYS)[:, 1], "negative-binomial")
    fit = rubella.fit_cases(SIR, pd.DataFrame({"day": DAYS, "cases": counts}), "I", ["beta"])

    def cost(x):
        means = rubella.simulate(SIR.with_values(beta=x[0]), times=DAYS).table["I"]
        return -stats.nbinom.logpmf(counts, x[1], x[1] / (x[1] + means)).sum()

    best = optimize.minimize(
        cost, [0.6, 10], method="Nelder-Mead", options={"xatol": 1e-6, "fatol": 1e-9}
    )
    assert (fit.estimates["beta"].value, fit.scatter, fit.log_likelihood) == pytest.approx(
        (*best.x, -best.fun), rel=1e-4
    )


def test_weekly_incidence_with_dates_gaps_and_reporting():
    weeks = np.arange(0.0, 71, 7)
    counts = 0.3 * -np.diff(by_scipy(SIR, weeks)[:, 0])
    data = pd.DataFrame(
        {"date": pd.date_range("2024-03-10", periods=10, freq="7D"), "cases": counts}
    )
    data.loc[6, "cases"] = np.nan
    for observe in ("S->I", "incidence"):
        fit = rubella.fit_cases(
            SIR.with_values(beta=3), data.drop(3), observe, ["beta", "reporting"]
        )
        assert [e.value for e in fit.estimates.values()] == pytest.approx([0.6, 0.3], rel=1e-5)


def test_a_starting_value_in_a_model_of_fractions():
    model = flows(
        ["S -> I: b*S*I", "I ->: 0.25*I"], {"S": "1 - i0", "I": "i0"}, {"b": 0.6, "i0": 0.05}, ["I"]
    )
    data = pd.DataFrame({"t": DAYS, "I": by_scipy(SIR, DAYS)[:, 1]})
    with pytest.raises(rubella.InputError, match="--population"):
        rubella.fit_cases(model, data, "I", ["i0"])
    assert rubella.fit_cases(model, data, "I", ["i0"], population=5000).estimates[
        "i0"
    ].value == pytest.approx(0.002)


def test_what_the_data_cannot_identify_is_said():
    model = flows(
        ["S -> I: a*c*S*I/5000", "I ->: g*I"],
        {"S": 4990, "I": 10},
        {"a": 1, "c": 1, "g": 0.3, "unused": 1},
        ["I"],
    )
    data = pd.DataFrame(
        {"day": DAYS, "cases": np.random.default_rng(3).poisson(by_scipy(SIR, DAYS)[:, 1])}
    )
    fit = rubella.fit_cases(model, data, "I", ["a", "c", "g", "unused"], likelihood="poisson")
    assert [e.identified for e in fit.estimates.values()] == [False, False, True, False]
    assert any("cannot identify a, c and unused" in warning for warning in fit.warnings)


@pytest.mark.parametrize(
    ("model", "file", "column", "estimate", "span", "explained"),
    [
        (
            "japan",
            "cases_japan_weekly_rubella_crs.csv",
            "Rubella (total)",
            "R0,a,phase,S,I",
            (2012, 2014),
            0.84,
        ),
        (
            "london",
            "measles_london_biweekly_1944_64.csv",
            "London",
            "R0,a,phase,S,E,reporting",
            (1950, None),
            0.67,
        ),
    ],
)
def test_real_series_fit_as_well_as_the_docs_say(
    real_data, model, file, column, estimate, span, explained
):
    path, reading = ROOT / "examples" / f"{model}.toml", rubella.Reading(columns={"cases": column})
    fit = rubella.fit_cases(
        path, real_data / file, "E->I", estimate, first=span[0], last=span[1], reading=reading
    )
    assert fit.explained == pytest.approx(explained, abs=0.01)
    assert any("misses part of the pattern" in warning for warning in fit.warnings)


def test_cumulative_counts_are_not_taken_for_new_cases():
    totals = (4990 - by_scipy(SIR, DAYS)[:, 0]).round()
    with pytest.raises(rubella.InputError, match="is cumulative"):
        rubella.fit_cases(SIR, pd.DataFrame({"day": DAYS, "cumulative": totals}), "S->I", ["beta"])
    fit = rubella.fit_cases(
        SIR, pd.DataFrame({"day": DAYS, "cases": totals}), "S->I", ["beta"], intervals=False
    )
    assert "never fall" in fit.warnings[0]


def test_data_beyond_the_population_name_the_likely_mistake():
    ill = rubella.simulate("sir", times=np.arange(2.0, 80, 2)).table
    data = pd.DataFrame({"day": ill["t"], "cases": ill["I"].round()})
    wrong, right = (
        rubella.fit_cases("sir", data, o, ["beta"], intervals=False) for o in ("incidence", "I")
    )
    assert "--observe I" in wrong.warnings[0] and not any("only" in w for w in right.warnings)
    larger = rubella.fit_cases(
        "sir", data.assign(cases=9 * data["cases"]), "I", ["beta", "reporting"], intervals=False
    )
    assert (
        "The data reach" in larger.warnings[0]
        and "'reporting' ended on its bound" in larger.warnings[1]
    )


def test_an_estimate_on_a_bound_is_said():
    text = 'flows = ["X ->: k*X"]\n[parameters]\nk = { value = 0.1, min = 0, max = 0.2 }\n[initial]\nX = 500'
    for rate, is_bound in ((0.3, True), (0.19, False)):
        data = pd.DataFrame(
            {"day": range(1, 13), "cases": (500 * np.exp(-rate * np.arange(1, 13))).round()}
        )
        fit = rubella.fit_cases(rubella.loads(text), data, "X", ["k"], intervals=False)
        assert any("'k' ended on its bound of 0.2" in w for w in fit.warnings) == is_bound
