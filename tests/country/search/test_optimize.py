"""The search against brute force through `plan`."""

import datetime
import itertools
import json

import pytest

import rubella
from rubella.country.search import searching

KENYA = {
    "country": "KEN",
    "start": 2027,
    "years": 12,
    "draws": 10,
    "costs": {"routine_dose": 2, "campaign_dose": 1, "currency": "USD"},
    "settings": {"discount": "3%", "step_days": 4},
}
SMALL = {
    "doses": [1, 2],
    "catch_up_years": [2027],
    "catch_up_ages": [10, 20],
    "follow_up_every": [4],
    "follow_up_until": [2038],
    "extra": ["girls"],
}
CAMPAIGN = {"min_age": "9 months", "coverage": "90%"}


def written_out():
    for doses, age, follows, girls in itertools.product((1, 2), (0, 10, 20), (0, 1), (0, 1)):
        routine = [{"age": a, "coverage": "90%"} for a in ("9 months", "18 months")[:doses]]
        yield {
            "doses": routine + [{"age": 12, "sex": "female", "coverage": "90%"}] * girls,
            "campaigns": [CAMPAIGN | {"max_age": age}] * bool(age)
            + [CAMPAIGN | {"max_age": 5, "year": 2031, "every": 4}] * follows,
        }


def undominated(table, cost="cost"):
    points = sorted({(c, crs) for c, crs in zip(table[cost], table["expected_crs"], strict=True)})
    return [p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points)]


def points(found):
    return [value for one in found.frontier for value in (one.cost, one.expected_crs)]


@pytest.fixture(scope="module")
def brute_force():
    standard = [
        "one-dose",
        "two-doses",
        "catch-up",
        "follow-up",
        "schoolgirls",
        "children-and-women",
    ]
    return rubella.plan(KENYA | {"strategy": list(written_out()), "compare": standard}).table


@pytest.fixture(scope="module")
def found():
    return rubella.optimize(KENYA, budget=6e7, search=SMALL)


def test_a_small_space_equals_brute_force(found, brute_force):
    assert found.is_exhaustive
    assert points(found) == pytest.approx([v for point in undominated(brute_force) for v in point])
    least = brute_force.query("cost <= 6e7")["expected_crs"].min()
    assert found.best.expected_crs == pytest.approx(least)


def test_the_shortlist_finds_the_same_winner(brute_force, monkeypatch):
    monkeypatch.setattr(searching, "LISTED", 1)
    found = rubella.optimize(KENYA, target=3, search=SMALL)
    assert not found.is_exhaustive
    cheapest = brute_force.query("expected_crs_per_100k <= 3")["cost"].min()
    assert found.best.cost == pytest.approx(cheapest)


def test_the_plan_file_gives_the_winners_figures(found, tmp_path):
    again = rubella.plan(rubella.write_report(found, tmp_path / "best.toml")).strategies["best"]
    best = found.to_dict()["best"]
    ours = again.totals["cost"], again.expected["crs"], again.expected["dalys"]
    assert (best["cost"], best["expected_crs"], best["dalys"]) == pytest.approx(ours, rel=1e-9)


def test_the_winner_is_run_again_on_other_draws(found, tmp_path):
    path = rubella.write_report(found, tmp_path / "best.toml")
    fresh = rubella.plan(path, seed=1).strategies["best"].expected["crs"]
    assert found.recheck.expected_crs == pytest.approx(fresh) != found.best.expected_crs
    assert 0.5 < found.recheck.wins <= 1


@pytest.mark.parametrize(("lang", "words"), [("en", "It gives a dose"), ("id", "ini memberikan")])
def test_the_brief_says_the_programme(found, tmp_path, lang, words):
    assert words in rubella.write_report(found, tmp_path, lang=lang).read_text("utf-8")
    assert {"frontier.svg", "frontier.csv", "best.toml"} <= {p.name for p in tmp_path.iterdir()}


@pytest.mark.parametrize(
    ("goal", "reason"),
    [
        ({"budget": 1000}, "buys nothing"),
        ({"target": 1e-6}, "out of reach"),
        ({"target": 3, "budget": 1000}, "within the budget"),
        ({}, "Give a budget or a target"),
    ],
)
def test_no_winner_has_a_reason(goal, reason):
    found = rubella.optimize(KENYA, search=SMALL, draws=0, **goal).to_dict()
    assert found["best"] is None and reason in found["reason"] and found["frontier"]


def test_putting_an_outbreak_off_is_flagged():
    search = SMALL | {"doses": [0], "catch_up_ages": [30], "follow_up_every": [], "extra": []}
    found = rubella.optimize(KENYA, target=15, search=search, draws=0, years=4)
    once = next(one for one in found.frontier if one.name.startswith("no routine dose + catch-up"))
    assert once.delays_outbreak and not found.frontier[0].delays_outbreak


def test_regions_equal_brute_force_and_the_ranking_finds_the_winner(write, monkeypatch):
    names = ("Low", "Middle", "High")
    rows = "".join(f"{n},95000000,{c}%\n" for n, c in zip(names, (50, 80, 95), strict=True))
    base = KENYA | {"country": "IDN", "draws": 0, "data": {"regions": str(write("region,population,dose 1\n" + rows))}}  # fmt: skip
    sets = [[], *(list(c) for n in (1, 2, 3) for c in itertools.combinations(names, n))]
    campaigns = ([CAMPAIGN | {"max_age": 15, "regions": some}] for some in sets)
    own = [{"keep_current": True, "campaigns": one} for one in campaigns]
    table = rubella.plan(base | {"strategy": own}).table
    budget = table["cost"][1] + 2.5e7
    search = SMALL | {"doses": 2, "catch_up_ages": 15, "follow_up_every": [], "extra": []}
    for listed in (64, 1):
        monkeypatch.setattr(searching, "LISTED", listed)
        found = rubella.optimize(base, budget=budget, search=search)
        assert found.to_dict()["best"]["regions"] == ["Low"]
        assert found.best.expected_crs == pytest.approx(
            table.query(f"cost <= {budget}")["crs"].min()
        )
    again = rubella.plan(write(found.plan_file, "best.toml")).strategies["best"].totals
    assert (again["cost"], again["crs"]) == pytest.approx(
        (found.best.cost, found.best.expected_crs)
    )
    assert "where a national one would reach far fewer" in " ".join(found.warnings)


def test_the_command_starts_next_year_and_counts_doses_without_prices(run):
    limits = [f"--search={key}=none" for key in ("catch_up_ages", "follow_up_every", "extra")]
    output = run("optimize", "Fiji", "--budget", "1e6", "--draws", 0, "--json", *limits)[1]
    found = json.loads(output)
    assert found["start"] == datetime.date.today().year + 1 and found["cost_unit"] == "doses"
    assert all(row["cost"] == row["doses"] for row in found["frontier"])
    affordable = (row["expected_crs"] for row in found["standard"] if row["cost"] <= 1e6)
    assert found["best"]["expected_crs"] <= min(affordable)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--budget", "-1"], "zero or more"),
        (["--target", "nan"], "zero or more"),
        (["--disease", "measles"], "rubella only"),
        (["--search", "doses=3"], "from 0 to 2"),
        (["--search", "dose=1"], "doses"),
        (["--price", "routine_dose=cheap"], "routine_dose"),
        (["--out", "best.toml"], "Give --budget or --target"),
    ],
)
def test_bad_options_are_refused(run, flags, cause):
    status, _, errors = run("optimize", "Fiji", *flags)
    assert status == 2 and cause in errors
