"""Deaths, DALYs and costs against sums made by hand."""

import numpy as np
import pytest
from scipy import integrate

import rubella
from rubella.country.plan.valuing import usual_dalys
from rubella.country.population.life_expectancy import life_expectancy

PLAN = {"country": "IDN", "years": 10, "compare": ["current", "one-dose"]}
PRICES = {"routine_dose": 2, "campaign_dose": 1}


def plan(costs=PRICES, **settings):
    return rubella.plan(PLAN, draws=0, costs=costs, settings=settings)


@pytest.mark.parametrize(("code", "published"), [("IDN", 71.1), ("NGA", 54.5), ("JPN", 84.7)])
def test_life_expectancy_is_near_the_uns_for_2023(code, published):
    assert life_expectancy(code, 2023) == pytest.approx(published, abs=2)


def test_dalys_follow_the_published_values_and_stop_at_their_ends():
    assert [usual_dalys(years) for years in (50, 62, 66, 74, 85)] == [29.2, 29.2, 27.8, 22.9, 19.2]


def test_costs_and_dalys_are_discounted_alike():
    given = {"dalys_per_case": 25, "life_expectancy": 70, "deaths_per_case": 0.3}
    plain, discounted = plan(**given).strategies, plan(**given, discount="3%").strategies
    totals, yearly, worth = (
        plain["one-dose"].totals,
        plain["one-dose"].yearly,
        1.03 ** -np.arange(10),
    )
    assert (totals["dalys"], totals["deaths"]) == pytest.approx(
        (25 * totals["crs"], 0.3 * totals["crs"])
    )
    each = integrate.quad(lambda age: 25 / 70 * 1.03**-age, 0, 70)[0]
    found, cost = discounted["one-dose"].totals, 2 * yearly["doses"] @ worth
    assert (found["cost"], found["dalys"]) == pytest.approx((cost, each * yearly["crs"] @ worth))
    ratio = cost / (each * yearly["crs_averted"] @ worth)
    assert found["cost_per_daly_averted"] == pytest.approx(ratio)
    assert totals["cost_per_daly_averted_at_3_percent"] == pytest.approx(ratio)


def test_only_doses_above_the_present_coverage_have_the_raised_price():
    usual, raised = plan().table["cost"], plan(PRICES | {"raised_dose": 20}).table["cost"]
    assert list(raised) == pytest.approx([0, usual[1], usual[2] * (0.85 + 10 * 0.05) / 0.9])


def test_a_discount_of_three_is_not_guessed_at():
    with pytest.raises(rubella.InputError, match=r"write 3% or 0\.03"):
        plan(discount=3)


def test_the_burden_table_has_the_consortiums_columns():
    found = plan(discount=0.03)
    table, totals = found.burden_table("current"), found.strategies["current"].totals
    assert (
        " ".join(table)
        == "disease year age country country_name cases dalys deaths yll cohort_size"
    )
    assert table.query("cases > 0")["age"].max() == 0
    assert table["cases"].sum() == pytest.approx(totals["crs"])
    assert table["dalys"].sum() == pytest.approx(
        totals["crs"] * found.request.settings.dalys_per_case
    )
    assert (table["yll"] <= table["dalys"]).all()
    assert table.query("year == 2025")["cohort_size"].sum() == pytest.approx(285.7e6, rel=0.01)
