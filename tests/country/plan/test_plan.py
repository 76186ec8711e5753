import json

import numpy as np
import pytest

import rubella
from rubella.country.plan.draws import draw_settings
from rubella.country.transmission.settings import Settings


@pytest.fixture(scope="module")
def nigeria():
    return rubella.plan("nga", r0=8, routine=60, draws=20)


def test_too_little_vaccination_is_flagged(nigeria):
    found = nigeria.strategies["routine"]
    assert (
        found.raises
        and found.raised_years[-1][1] == 2054
        and not nigeria.strategies["catch-up"].raises
    )
    for words in ("treated as never vaccinated", "'routine' raises CRS", "60 was read as 60%"):
        assert any(words in warning for warning in nigeria.warnings)


def test_the_safe_coverage_divides_harm_from_benefit(nigeria):
    def raises(coverage):
        return (
            rubella.plan({"country": "NGA", "compare": ["none"]}, r0=8, routine=coverage, draws=0)
            .strategies["routine"]
            .raises
        )

    safe = nigeria.minimum_safe_coverage
    assert raises(safe - 0.002) and not any(map(raises, np.linspace(safe, 1, 5)))


def test_totals_are_those_of_the_years(nigeria):
    content = json.loads(json.dumps(nigeria.to_dict(), allow_nan=False))
    for name, totals in content["strategies"].items():
        years = nigeria.yearly[nigeria.yearly["strategy"] == name]
        assert years["year"].tolist() == list(range(2025, 2055))
        assert (totals["crs"], totals["births"]) == pytest.approx(
            (years["crs"].sum(), years["births"].sum())
        )
        assert totals["crs_per_100k"] == pytest.approx(1e5 * totals["crs"] / totals["births"])
        assert sum(totals["infections_by_age"].values()) == pytest.approx(totals["infections"])


def test_draws_are_seeded_and_follow_their_ranges(nigeria):
    assert rubella.plan("NG", r0=8, routine="60%", draws=20, threads=1).table.equals(nigeria.table)
    drawn = [s.r0 for s in draw_settings(Settings(), {"r0": (3, 8)}, 4000, 0)]
    assert np.quantile(drawn, [0.025, 0.5, 0.975]) == pytest.approx([3, 5, 8], rel=0.005)


def test_indonesias_history_is_shipped_and_can_be_dropped():
    known, dropped = (
        rubella.plan("Indonesia", draws=0, history=h, settings={"spread": 0}) for h in (True, False)
    )
    assert known.to_dict()["history"]["last_year"] == 2024 and len(known.strategies) == 8
    assert (
        known.strategies["current"].totals["crs"]
        < 0.1 * dropped.strategies["current"].totals["crs"]
    )


def test_measles_has_infections_and_no_crs():
    content = rubella.plan("Indonesia", disease="measles", draws=0).to_dict()
    none, two = content["strategies"]["none"], content["strategies"]["two-doses"]
    assert (
        none["crs"] is None
        and "schoolgirls" not in content["strategies"]
        and content["history"] is None
    )
    assert two["infections"] < none["infections"] and two["mean_age"] > none["mean_age"]


def test_many_countries_match_their_own_plans():
    table = rubella.plan(["Fiji", "Viet Nam"], draws=10, years=5).table
    assert (
        table[table["iso3"] == "VNM"]["crs_high"].tolist()
        == rubella.plan("VNM", draws=10, years=5).table["crs_high"].tolist()
    )


@pytest.fixture(scope="module")
def indonesia():
    return rubella.plan({"country": "IDN", "compare": ["current", "follow-up"]}, draws=10)


def at(plan, **settings):
    """The same plan as one run, with these settings."""
    keys = {"country": "IDN", "compare": list(plan.request.compare)}
    found = rubella.plan(keys, draws=0, settings=settings).strategies
    return {name: outcome.to_dict(has_crs=True) for name, outcome in found.items()}


def test_expected_crs_is_the_mean_of_plans_at_each_draw(indonesia):
    request, found = indonesia.request, indonesia.to_dict()["strategies"]
    drawn = draw_settings(request.settings, request.ranges, 10, 0)
    assert len({s.spread for s in drawn}) == len({s.link for s in drawn}) == 10
    each = [at(indonesia, **{name: getattr(s, name) for name in request.ranges}) for s in drawn]
    for name, totals in found.items():
        assert totals["expected_crs"] == pytest.approx(np.mean([one[name]["crs"] for one in each]))
        assert totals["crs"] == at(indonesia)[name]["expected_crs"]


def test_spread_and_link_follow_their_ranges(indonesia):
    drawn = draw_settings(Settings(), indonesia.request.ranges, 4000, 0)
    for name, points in (("spread", [0.5, 1, 2]), ("link", [0.003, 0.01, 0.1])):
        values = [getattr(settings, name) for settings in drawn]
        assert np.quantile(values, [0.025, 0.5, 0.975]) == pytest.approx(points, rel=0.01)


def test_drivers_are_plans_at_the_ends_of_each_range(indonesia):
    drivers = indonesia.to_dict()["drivers"]
    swings = [abs(driver["high"] - driver["low"]) for driver in drivers]
    assert swings == sorted(swings, reverse=True) and drivers[0]["setting"] == "spread"
    assert {driver["setting"] for driver in drivers} == set(indonesia.request.ranges)
    for driver in drivers[:2]:
        name = driver["setting"]
        ends = [
            at(indonesia, **{name: end})["current"]["crs"] for end in indonesia.request.ranges[name]
        ]
        assert [driver["low"], driver["high"]] == pytest.approx(ends)


def test_the_outbreak_year_and_the_worst_tenth(indonesia):
    found = indonesia.to_dict()["strategies"]["follow-up"]
    above = [
        year
        for year, r in zip(*map(found["yearly"].get, ("year", "r_effective")), strict=True)
        if r > 1
    ]
    assert found["outbreak_year"] == above[0] > 2025
    assert found["worst_tenth_crs_per_100k"] > 5 * found["crs_per_100k"]
    even = at(indonesia, spread=0)["current"]
    assert np.isnan(even["outbreak_year"])
    assert even["worst_tenth_crs_per_100k"] == pytest.approx(even["crs_per_100k"])


def test_immunity_without_infection_is_the_vaccines():
    girls = {"age": 12, "sex": "female", "coverage": 0.8, "from": 2015}
    keys = {"country": "KEN", "history": {"doses": [girls]}, "settings": {"r0": 0.1, "imports": 0}}
    found = rubella.plan(keys, draws=0, years=1).to_dict()["immunity"]
    assert (found["year"], found["ages"]) == (2025, list(range(100)))
    expected = np.where((np.arange(100) >= 12) & (np.arange(100) < 22), 0.8 * 0.97, 0)
    np.testing.assert_allclose(found["female"][1:], expected[1:], atol=1e-9)
    assert max(found["male"][1:]) < 1e-9 and found["male"][0] == pytest.approx(0.5, abs=0.02)
