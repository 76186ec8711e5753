"""Files as earlier releases stored them. Never edit those in formats/; add new ones beside them."""

import shutil

import pandas as pd
import pytest
from support import ROOT

import rubella

STORED = ROOT / "tests" / "formats"


def test_a_model_file_of_format_1():
    model = rubella.load(STORED / "model-1.toml")
    assert rubella.check(model).holds and len(model.events) == 1
    assert model.with_set("slow").values["beta"] == 0.15


def test_a_fitted_model_of_format_1():
    assert rubella.load(STORED / "fitted-1.toml").values["beta"] == pytest.approx(0.3, abs=0.01)


def test_a_plan_file_of_format_1():
    plan = rubella.plan(STORED / "plan-1.toml", draws=0).to_dict()
    assert list(plan["strategies"]) == ["none", "current", "two-doses", "Scale up, with campaigns"]
    assert (plan["start"], plan["ranges"]["r0"], plan["history"]["last_year"]) == (
        2027,
        [4, 9],
        2024,
    )


def test_an_unfinished_sweep_of_format_1(tmp_path):
    shutil.copytree(STORED / "sweep-1.csv.parts", tmp_path / "a.csv.parts")
    betas, seen = [i / 32 for i in range(1, 25)], []
    result = rubella.sweep(
        STORED / "model-1.toml",
        {"beta": betas},
        ["r0"],
        out=tmp_path / "a.csv",
        progress=lambda done, _: seen.append(done),
    )
    assert seen == [2, 3] and result.table["r0"].tolist() == pytest.approx(
        [b / (1 / 11 + 4e-5) for b in betas]
    )


def test_a_plan_file_of_format_1_keeps_its_results_and_says_how_to_upgrade(tmp_path):
    """The stored table is what the release that wrote format 1 gave, with 10 draws."""
    stored, plan = (
        pd.read_csv(STORED / "plan-1-results.csv"),
        rubella.plan(STORED / "plan-1.toml", draws=10),
    )
    pd.testing.assert_frame_equal(plan.table[stored.columns], stored, rtol=1e-9)
    assert "write format = 2" in plan.warnings[0]
    (tmp_path / "again.toml").write_text(plan.plan_file)
    assert plan.plan_file.startswith("format = 2")
    assert rubella.plan(tmp_path / "again.toml").table.equals(plan.table)


def test_a_plan_with_no_format_gets_the_present_model():
    old, new, unmarked = (
        rubella.plan({"country": "IDN", "compare": ["current"], **keys}, draws=0).table["crs"][1]
        for keys in ({"format": 1}, {"format": 2}, {})
    )
    assert unmarked == new > 1000 * old


def test_a_plan_file_of_format_2():
    plan = rubella.plan(STORED / "plan-2.toml", draws=0).to_dict()
    assert (plan["ranges"]["spread"], plan["settings"]["link"]) == ([0.6, 1.4], 0.02)
    assert plan["settings"]["fertility"] == "national" and plan["hindcast"][-1]["reported_crs"] == 3


def test_saved_data_of_format_1(store):
    shutil.copytree(STORED / "saved-1", store)
    kinds = {source.kind for source in rubella.data_list().sources}
    assert kinds == {"coverage", "campaigns", "cases", "introductions", "schedules"}
    request = rubella.plan({"country": "ZMB", "compare": []}, draws=0, years=1).request
    (dose,), (campaign,) = request.history.programme.doses, request.history.programme.campaigns
    assert (dose.age, dict(dose.coverage)) == (11, {2017: 0.9, 2018: 0.8})
    assert (campaign.year, campaign.month, campaign.coverage) == (2016, 6, 0.8)
    assert request.introduction.year == 2017 and request.reported.counts == {"confirmed": {2018: 4}}


def test_unfinished_plans_by_the_even_model_are_kept_and_made_again(tmp_path):
    shutil.copytree(STORED / "plans-1.csv.parts", tmp_path / "a.csv.parts")
    result, fresh = (
        rubella.plan(["IDN", "FJI"], draws=0, years=5, out=o) for o in (tmp_path / "a.csv", None)
    )
    assert result.table.equals(fresh.table) and "a.csv.parts.old" in result.warnings[-1]
    assert (tmp_path / "a.csv.parts.old" / "chunk-000000.csv").exists()


def test_a_plan_with_regions_prices_and_a_search_opens_whole(tmp_path):
    found = rubella.plan(STORED / "plan-2-regions.toml")
    request, best = found.request, found.request.own["best"]
    assert (request.settings.discount, request.costs.raised_above) == (0.03, 0.85)
    assert (request.search.doses, request.search.extra, request.keeping) == ((2,), (), {"best"})
    assert best.doses[0].regions == ("North",)
    assert best.campaigns[0].regions == (("North", 0.7), ("South", 0.9))
    again = rubella.plan(rubella.write_report(found, tmp_path / "again.toml"))
    assert again.table.equals(found.table) and again.request.search == request.search
