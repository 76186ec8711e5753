import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

import rubella
from rubella.country.plan.file_reader import shipped_history
from rubella.country.population.demography import national
from rubella.country.transmission.projection import Moment
from rubella.country.transmission.settings import Settings


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("sero_uk_1986_87.csv", (0.104378, 0.099982, 0.108937)),
        ("sero_india_assam_2018.csv", (0.064363, 0.056021, 0.073523)),
    ],
)
def test_independently_computed_rates(real_data, name, expected):
    fit = rubella.fit_serology(real_data / name)
    assert (fit.force_of_infection, *fit.interval) == pytest.approx(expected, abs=1e-6)


def test_one_age_has_a_closed_form():
    fit = rubella.fit_serology(pd.DataFrame({"age": [10], "pos": [60], "tot": [100]}))
    assert fit.force_of_infection == pytest.approx(
        -np.log(0.4) / 10
    ) and fit.mean_age == pytest.approx(-10 / np.log(0.4))


def test_groups_maternal_immunity_and_an_imperfect_test():
    def positive(age):
        susceptible = np.exp(-0.2 * (min(age, 10) - 0.5) - 0.05 * max(age - 10, 0)) * (age > 0.5)
        return 0.95 * (1 - susceptible) + 0.02 * susceptible

    groups = {"<1": (0, 1), "1-4": (1, 5), "5-14": (5, 15), "15-19": (15, 20), "20-39": (20, 40)}
    counts = [
        round(1e8 * quad(positive, a, b, points=[0.5, 10])[0] / (b - a)) for a, b in groups.values()
    ]
    data = pd.DataFrame({"age": list(groups), "pos": counts, "tot": 10**8})
    fit = rubella.fit_serology(
        data, breaks=[10], maternal_months=6, sensitivity=0.95, specificity=0.98
    )
    assert fit.rates == pytest.approx((0.2, 0.05), rel=1e-4)


def test_intervals_hold_the_truth_95_times_in_100():
    generator, ages = np.random.default_rng(0), np.arange(1, 20) + 0.5
    surveys = (
        pd.DataFrame(
            {"age": ages, "pos": generator.binomial(30, -np.expm1(-0.1 * ages)), "tot": 30}
        )
        for _ in range(400)
    )
    held = [
        low <= 0.1 <= high
        for low, high in (rubella.fit_serology(data).interval for data in surveys)
    ]
    assert np.mean(held) == pytest.approx(0.95, abs=0.03)


def test_everyone_positive_sets_no_upper_limit():
    fit = rubella.fit_serology(pd.DataFrame({"age": [5, 10], "pos": [9, 9], "tot": 9}))
    assert fit.to_dict()["interval"][1] is None and "no upper limit" in fit.warnings[0]


def test_r0_is_recovered_after_vaccination_and_carried_into_a_plan():
    history = shipped_history("IDN").programme
    run = Moment.after(national("IDN"), Settings(r0=6.5), history, 2021).run(history, 1)
    immune = 1 - run.susceptible_by_age[0].mean(axis=0)[1:40]
    data = pd.DataFrame(
        {
            "age": np.arange(1, 40) + 0.5,
            "pos": np.random.default_rng(1).binomial(400, immune),
            "tot": 400,
        }
    )
    fit = rubella.fit_serology(data, country="Indonesia", survey_year=2021)
    assert fit.country_fit.interval[0] < 6.5 < fit.country_fit.interval[
        1
    ] and fit.r0 == pytest.approx(6.5, rel=0.05)
    assert rubella.fit_serology(data, country="Indonesia", survey_year=2021, history=False).r0 > 8
    plan = rubella.plan("Indonesia", serology=data, survey_year=2021, draws=0).to_dict()
    assert (plan["r0"], *plan["ranges"]["r0"]) == (fit.r0, *fit.country_fit.widened)


def test_the_surveys_year_comes_from_its_file_or_is_warned_of():
    data = pd.DataFrame({"age": [5.5, 10.5], "pos": [40, 70], "tot": 100})
    undated, dated = (
        rubella.fit_serology(d, country="KEN") for d in (data, data.assign(tahun=2003))
    )
    assert (undated.country_fit.year, dated.country_fit.year) == (2024, 2003)
    assert any("year is not given" in warning for warning in undated.warnings)


@pytest.mark.parametrize(
    ("country", "positive", "total", "words"),
    [
        ("IDN", [20, 35, 45], 100, "vaccination already explains it"),
        ("NGA", [0, 0, 0], 100, "no lasting transmission"),
        ("NGA", [100, 100, 100], 100, "no upper limit"),
        ("NGA", [90, 55, 20], 100, "misses its age groups"),
    ],
)
def test_a_fit_that_failed_gives_no_r0(country, positive, total, words):
    data = pd.DataFrame({"age": [3.5, 7.5, 12.5], "pos": positive, "tot": total, "year": 2024})
    with pytest.raises(rubella.InputError, match=words):
        rubella.plan(country, serology=data, draws=0)
    fit = rubella.fit_serology(data, country=country)
    assert fit.r0 is fit.to_dict()["r0"] is None and any(words in w for w in fit.warnings)
