import numpy as np
import pytest

import rubella
from rubella.country.plan.hindcast import hindcast
from rubella.country.sources.reported_cases import Reported


def judged(**counts):
    """Against two draws, with at most 100 infections a year, and 40 CRS cases in 2019 only."""
    runs = np.zeros((2, 2, 75))
    runs[:, 0], runs[1, 1, 69] = [[10], [100]], 40
    return [year.consistent for year in hindcast(Reported(counts), runs, has_crs=True)]


def test_confirmed_cases_are_judged_beyond_the_background():
    confirmed = {2001: 110, 2002: 200, 2003: 200, 2004: 200}
    assert judged(confirmed=confirmed, discarded={2003: 3000, 2004: 300}) == [
        True,
        False,
        True,
        False,
    ]


def test_crs_may_be_born_in_the_year_after_the_infection():
    assert judged(crs={2017: 0, 2018: 30, 2019: 30, 2020: 30, 2021: 30}) == [
        True,
        False,
        True,
        True,
        False,
    ]


def test_indonesias_reports_rule_out_even_coverage():
    even, uneven = (
        rubella.plan({"country": "IDN", "compare": ["current"]}, years=1, settings={"spread": s})
        for s in (0, 1)
    )
    assert {year.year for year in even.hindcast if year.too_many_crs} >= {2020, 2021, 2022, 2023}
    assert any("cannot have produced" in warning for warning in even.decisive_warnings)
    assert all(year.consistent for year in uneven.hindcast if year.year >= 2022)
    assert any("Only its higher draws reach the reports" in warning for warning in uneven.warnings)


def test_cases_are_shown_and_saved_but_not_fitted(write):
    cases = write("year,rubella,crs\n2010,5000,\n2011,,900000\n2030,1,1\n")
    plain, shown = (rubella.plan("KEN", draws=0, years=3, cases=c) for c in (None, cases))
    first, second = shown.to_dict()["hindcast"]
    assert shown.table.equals(plain.table) and plain.to_dict()["hindcast"] == []
    assert (first["reported_crs"], first["discarded"], second["confirmed"]) == (None, None, None)
    assert (first["consistent"], second["consistent"]) == (True, False)
    then = rubella.plan("KEN", draws=0, start=2010, years=1).strategies["none"].totals
    assert (first["infections"], first["crs"]) == pytest.approx((then["infections"], then["crs"]))
    assert any("reported in 2030 are not" in warning for warning in shown.warnings)
    assert rubella.plan(write(shown.plan_file, "p.toml")).hindcast == shown.hindcast


def test_national_reports_are_not_set_beside_another_past(write):
    province = write("age,population\n0-14,900000\n15-49,2100000\n50+,1100000\n")
    for options in ({"history": False}, {"population": province}, {"disease": "measles"}):
        assert not rubella.plan("IDN", draws=0, years=1, **options).hindcast
