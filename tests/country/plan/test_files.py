from pathlib import Path

import pytest

import rubella

PLAN = """format = 1
country = "Nigeria"
years = 20
draws = 0

[costs]
routine_dose = 2
campaign_dose = 3

[[strategy]]
name = "mine"
doses = [{ age = "9 months", coverage = "80%" }]
campaigns = [{ year = 2027, min_age = 1, max_age = 5, coverage = 0.5, every = 4 }]
"""


def test_a_plan_file_with_doses_and_costs(write):
    plan = rubella.plan(write(PLAN, "p.toml"))
    mine, people = plan.strategies["mine"].totals, plan.inputs.demography.people
    routine, campaigns = 0.8 * 12 * people[75:95, :, 9].sum(), 0.5 * people[77:95:4, :, 12:60].sum()
    assert (mine["doses"], mine["cost"]) == pytest.approx(
        (routine + campaigns, 2 * routine + 3 * campaigns)
    )
    assert mine["cost_per_case_averted"] == pytest.approx(mine["cost"] / mine["crs_averted"])
    assert rubella.plan(write(plan.plan_file, "again.toml")).table.equals(plan.table)


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("Nigeria", "Nigera", 2, "Did you mean 'Nigeria'"),
        ("years = 20", "years = 90", 3, "after 2100"),
        ("years", "yeers", 3, "Did you mean 'years'"),
        ('"9 months"', "130", 12, "not possible"),
        ('"80%"', '"180%"', 12, "out of range"),
        ("max_age = 5", "max_age = 1", 13, "above min_age"),
        ("2027", "2127", 13, "2100"),
        ("2027", "2001", 13, "before the plan starts"),
        ("every", "evry", 13, "unknown key"),
        ("format = 1", "format = 3", 1, "Upgrade"),
        ("[costs]", "[settings]\nspread = -1\n[costs]", 7, "out of range"),
        ("[costs]", "[reported]\ncrs = { 2020 = -1 }\n[costs]", 7, "below zero"),
        ('"mine"', '"none"', 11, "taken"),
        ("[costs]", "[settings]\nr0 = { value = 5, low = 6 }\n[costs]", 7, "outside its range"),
    ],
)
def test_errors_name_their_line(write, old, new, line, words):
    with pytest.raises(rubella.InputError, match=words) as caught:
        rubella.plan(write(PLAN.replace(old, new), "p.toml"))
    assert caught.value.line == line


def test_a_path_is_never_a_country():
    with pytest.raises(rubella.InputError, match="no such file"):
        rubella.plan(Path("Indonesia"))
