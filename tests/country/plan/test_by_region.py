"""Plans with regions, and their briefs."""

import json

import numpy as np
import openpyxl
import pytest

import rubella

HOSTILE = "=1+<b>$x$&_"
REGIONS = f"""region,population,dose 1,lon,lat
{HOSTILE},30000000,45%,100,1
Middle,100000000,85%,105,2
Good,156000000,95%,110,-1
"""
CAMPAIGN = {"min_age": "9 months", "max_age": 15, "coverage": "90%"}
PLAN = {"country": "IDN", "years": 12, "compare": ["current"], "reported": False}


@pytest.fixture(scope="module")
def regions(tmp_path_factory):
    (path := tmp_path_factory.mktemp("regions") / "regions.csv").write_text(REGIONS)
    return path


def adding(name, **parts):
    return {"name": name, "keep_current": True, **parts}


@pytest.fixture(scope="module")
def plan(regions):
    dose = {"age": "9 months", "coverage": "90%", "regions": [HOSTILE]}
    own = [
        adding("there", campaigns=[CAMPAIGN | {"regions": [HOSTILE]}]),
        adding("each", campaigns=[CAMPAIGN | {"coverage": {"good": "50%", "Middle": "60%"}}]),
        adding("raised", doses=[dose]),
    ]
    return rubella.plan(PLAN | {"strategy": own}, regions=regions, draws=0)


def test_the_regions_add_up_to_the_nation(plan):
    assert plan.request.settings.spread == 0.7
    for found in plan.to_dict()["strategies"].values():
        assert [row["name"] for row in found["regions"]] == [HOSTILE, "Middle", "Good"]
        for key in ("crs", "births"):
            assert sum(row[key] for row in found["regions"]) == pytest.approx(found[key])
        years = [row["outbreak_year"] for row in found["regions"] if row["outbreak_year"]]
        assert found["outbreak_year"] == min(years, default=None)


def test_a_dose_or_campaign_for_one_region_is_given_only_there(plan):
    doses = {name: found.totals["doses"] for name, found in plan.strategies.items()}
    people, share = plan.inputs.demography.people[75:87], plan.past.regions.sizes[0]
    assert doses["there"] - doses["current"] == pytest.approx(
        0.9 * share * people[0, :, 9:180].sum()
    )
    infants = 12 * share * people[..., 9].sum()
    assert doses["raised"] - doses["current"] == pytest.approx((0.9 - 0.45) * infants)


def test_a_campaigns_yield_is_what_running_it_there_averts(plan):
    there, current = (plan.strategies[name] for name in ("there", "current"))
    best = plan.campaign_yield.table.iloc[0]
    assert best["name"] == HOSTILE
    assert best["doses"] == pytest.approx(there.totals["doses"] - current.totals["doses"])
    averted = current.regions.expected[0] - there.regions.expected[0]
    assert best["averted"] == pytest.approx(averted, rel=0.03)


def test_its_plan_file_gives_the_same_numbers(plan, write):
    again = rubella.plan(write(plan.plan_file, "again.toml"))
    assert again.regions.equals(plan.regions)


def test_a_name_stays_text_in_the_page_the_map_and_the_workbook(plan, tmp_path):
    page = rubella.write_report(plan, tmp_path, lang="id").read_text("utf-8")
    assert "=1+&lt;b&gt;$x$&amp;_" in page and "<b>$x$" not in page
    assert "mencegah kasus terbanyak per dosis" in page
    assert "=1+&lt;b&gt;" in (tmp_path / "regions-ranked.svg").read_text("utf-8")
    cell = openpyxl.load_workbook(tmp_path / "tables.xlsx")["regions"]["B2"]
    assert (cell.value, cell.data_type) == (HOSTILE, "s")
    assert f"'{HOSTILE}" in (tmp_path / "regions.csv").read_text("utf-8")


def test_draws_have_chance_and_do_not_depend_on_the_threads(regions, run):
    fixed = {name: {"value": v, "low": v, "high": v} for name, v in FIXED.items()}
    settings = PLAN | {"years": 4, "settings": fixed}
    one, two = (rubella.plan(settings, regions=regions, draws=10, threads=n) for n in (1, 2))
    drawn = one.strategies["current"].drawn["crs"]
    assert len(set(drawn)) == 10 and np.array_equal(drawn, two.strategies["current"].drawn["crs"])
    assert one.strategies["current"].regions.expected.sum() == pytest.approx(drawn.mean())


FIXED = {"r0": 5, "efficacy": 0.97, "infant_efficacy": 0.93, "crs_risk": 0.65, "spread": 0.7, "link": 0.01}  # fmt: skip


def test_a_region_that_is_not_there_is_refused(regions):
    settings = PLAN | {"strategy": [{"campaigns": [CAMPAIGN | {"regions": ["Middel"]}]}]}
    with pytest.raises(rubella.InputError, match=r"'Middel' \(Middle\?\)"):
        rubella.plan(settings, regions=regions)
    with pytest.raises(rubella.InputError, match="the plan has no regions"):
        rubella.plan(settings)


def test_measles_is_planned_by_region_too(regions, run):
    flags = ("--disease", "measles", "--draws", 0, "--years", 2, "--json")
    found = json.loads(run("plan", "IDN", "--regions", regions, *flags)[1])["strategies"][
        "one-dose"
    ]
    assert found["dalys"] is None and found["regions"][0]["crs"] is None
    assert sum(row["infections"] for row in found["regions"]) == pytest.approx(found["infections"])
