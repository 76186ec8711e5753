import json
import sqlite3
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from sample_files import campaign_list, introductions, portal_coverage, schedule, yearly_cases

import rubella
from rubella.tables import grid

pytestmark = pytest.mark.usefixtures("store")
ZAMBIA = {2017: 90, 2018: 80, 2019: 85}


def planned(country="ZMB", **options):
    return rubella.plan({"country": country, "compare": ["current"]}, draws=0, years=3, **options)


def first_doses(plan):
    return dict(plan.request.history.programme.doses[0].coverage)


def names():
    return sorted(source.name for source in rubella.data_list().sources)


@pytest.fixture
def files(write):
    texts = {
        "coverage": portal_coverage({"ZMB": ZAMBIA, "MWI": {2018: 70}}),
        "campaigns": campaign_list(("ZMB", 2016, "9 M-14 Y", 7.5e6, 7e6, "")),
        "cases": yearly_cases("ZMB", "RUBELLA", {2018: 40, 2019: 12}),
        "introductions": introductions("ZMB", 2017, range(2014, 2020)),
        "schedules": schedule(("ZMB", "MR", 1, "M11", "")),
    }
    return {kind: write(text, f"{kind}.csv") for kind, text in texts.items()}


def test_add_list_and_remove(run, files):
    assert run("data", "add", *files.values())[0] == 0
    sources = json.loads(run("data", "list", "--json")[1])["sources"]
    assert {s["name"]: s["kind"] for s in sources} == {f"{kind}.csv": kind for kind in files}
    assert [(s["countries"], s["last_year"]) for s in sources if s["kind"] == "coverage"] == [
        (2, 2019)
    ]
    assert run("data", "remove", "cases")[0] == 0 and len(names()) == 4
    status, _, error = run("data", "remove", "coverage.csv", "campains.csv")
    assert status == 2 and "campaigns.csv" in error and len(names()) == 4


def test_saved_files_give_what_the_same_files_give_when_named(files):
    named = planned(
        coverage=[f for kind, f in files.items() if kind != "cases"], cases=files["cases"]
    )
    assert any("rubella data download" in warning for warning in planned().warnings)
    rubella.data_add(list(files.values()))
    for file in files.values():
        file.unlink()
    saved = planned()
    assert (
        saved.table.equals(named.table)
        and saved.to_dict()["hindcast"] == named.to_dict()["hindcast"]
    )
    assert saved.request.history.programme.doses[0].age == 11
    assert "coverage.csv (to 2019; saved 20" in saved.request.history.source
    assert not planned(history=False).request.history.programme


def test_a_named_file_wins_and_a_saved_one_only_if_newer(write):
    included = first_doses(planned("IDN"))
    rubella.data_add(write(portal_coverage({"IDN": {2020: 11}}), "old.csv"))
    assert first_doses(planned("IDN")) == included
    rubella.data_add(write(portal_coverage({"IDN": {2024: 22, 2025: 33}}), "new.csv"))
    newer = first_doses(planned("IDN"))
    assert (newer[2019], newer[2024], newer[2025]) == (included[2019], 0.22, 0.33)
    assert first_doses(planned("IDN", coverage=write("Year,MR1\n2024,44\n"))) == {2024: 0.44}


@pytest.mark.parametrize("has_saved", [True, False])
def test_a_briefs_plan_file_ignores_other_saved_data(files, write, has_saved):
    if has_saved:
        rubella.data_add(list(files.values()))
    plan = planned()
    rubella.data_remove(names())
    other = portal_coverage({"ZMB": {2024: 5}}), yearly_cases("ZMB", "RUBELLA", {2024: 9})
    rubella.data_add([write(text, f"{n}.csv") for n, text in enumerate(other)])
    again = rubella.plan(tomllib.loads(plan.plan_file))
    assert again.table.equals(plan.table) and not planned().table.equals(plan.table)
    assert again.to_dict()["hindcast"] == plan.to_dict()["hindcast"]


def test_many_countries_use_saved_data_and_parse_a_file_once(files, monkeypatch):
    parsed, parse = [], grid._parsed
    monkeypatch.setattr(grid, "_parsed", lambda *file: parsed.append(file) or parse(*file))
    plans = [{"country": code, "compare": ["current"]} for code in ("ZMB", "MWI")]
    named = rubella.plan(plans, coverage=files["coverage"], draws=0, years=3)
    assert len(parsed) == 1
    rubella.data_add(files["coverage"])
    assert rubella.plan(plans, draws=0, years=3).table["crs"].equals(named.table["crs"])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (portal_coverage({"ZMB": {2020: 80}, "MWI": {2020: 800}}), "not possible"),
        ("Year,MR1\n2020,80\n", "--country"),
        ("Country,Year,Value\nZambia,2020,80\n", "--kind"),
    ],
)
def test_a_bad_file_leaves_what_was_there(files, write, store, text, words):
    rubella.data_add(files["cases"])
    before = (store / "saved.sqlite").read_bytes()
    with pytest.raises(rubella.InputError, match=words):
        rubella.data_add([files["coverage"], write(text)])
    assert (store / "saved.sqlite").read_bytes() == before


def test_a_file_takes_its_namesakes_place_only_if_nothing_is_lost(write):
    for by_country in ({"ZMB": ZAMBIA}, {"ZMB": ZAMBIA | {2020: 70}}, {"MWI": {2021: 60}}):
        rubella.data_add(write(portal_coverage(by_country)))
    assert names() == ["data (2).csv", "data.csv"]


def test_a_kill_while_writing_leaves_what_was_there(files):
    rubella.data_add(files["coverage"])
    before = planned().table
    code = """import os, sys, rubella
from rubella.country.sources.saved import store
delete = store._delete
def die(base, name):
    base.execute("PRAGMA cache_size = 0")
    delete(base, name)
    base.execute("INSERT INTO parts VALUES ('X', 'x', zeroblob(5000000))")  # spills into the file
    os._exit(9)
store._delete = die
rubella.data_add(sys.argv[1])"""
    assert subprocess.run([sys.executable, "-c", code, files["coverage"]]).returncode == 9
    assert planned().table.equals(before) and names() == ["coverage.csv"]


def test_commands_at_once_lose_nothing(write):
    files = [write(portal_coverage({"ZMB": {2010 + n: 50}}), f"{n}.csv") for n in range(8)]
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(rubella.data_add, files))
    assert len(names()) == 8 and len(rubella.coverage("ZMB").routine) == 8


def test_a_newer_or_damaged_store_is_named_and_left_alone(files, store):
    rubella.data_add(files["coverage"])
    with closing(sqlite3.connect(path := store / "saved.sqlite")) as base:
        base.execute("PRAGMA user_version = 99")
    for content, words in ((path.read_bytes(), "format 99"), (b"not a database" * 99, "damaged")):
        path.write_bytes(content)
        for command in (planned, lambda: rubella.data_add(files["cases"])):
            with pytest.raises(rubella.InputError, match=words):
                command()
        assert path.read_bytes() == content


def test_whos_own_schedules_and_introductions(real_data, write):
    ages = {"USA": (12, 48), "GBR": (12, 40), "KEN": (9, 18)}
    files = [write("Year,MR1,MR2\n2022,90,80\n"), real_data / "who_vaccine_schedule_mr.xlsx"]
    assert {code: rubella.coverage(code, files).dose_ages for code in ages} == ages
    files = [
        write("Year,Coverage\n2010,90\n2022,90\n"),
        real_data / "who_rubella_introduction.xlsx",
    ]
    assert "2010, when WHO lists none" in " ".join(rubella.coverage("KEN", files).warnings)
