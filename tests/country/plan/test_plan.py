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
    known, dropped = (rubella.plan("Indonesia", draws=0, history=h) for h in (True, False))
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
