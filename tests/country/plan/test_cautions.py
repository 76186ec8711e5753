import datetime

import pandas as pd

import rubella
from rubella.country.vaccination.introductions import introduction


def decisive(country, **keys):
    plan = rubella.plan({"country": country, "compare": ["current"], "draws": 0, **keys})
    assert plan.warnings[: len(plan.decisive_warnings)] == plan.decisive_warnings
    return " ".join(plan.decisive_warnings)


def since(year, **more):
    return {"doses": [{"age": 1, "coverage": 0.9, "from": year}, *more.values()]}


def test_a_start_in_the_past():
    now = datetime.date.today().year
    assert f"--start {now + 1}" in decisive("NGA", start=now - 1)
    assert "has passed" not in decisive("NGA", start=now + 1)


def test_a_country_without_a_history_is_told_what_who_knows():
    assert "since 2017" in decisive("India") and "no rubella vaccine there" in decisive("Nigeria")


def test_vaccination_that_the_history_lacks():
    assert "WHO gives 1970" in decisive("GBR", history=since(1988))
    assert "WHO gives" not in decisive("GBR", history=since(1971))
    assert "schoolgirls from 1977" in decisive("JPN", history=since(1989))
    girls = {"age": 14, "sex": "female", "coverage": 0.7, "from": 1977}
    assert "schoolgirls" not in decisive("JPN", history=since(1989, girls=girls))


def test_the_included_introductions_are_whos(real_data):
    table = pd.read_excel(real_data / "who_rubella_introduction.xlsx", engine="calamine").dropna()
    for code, rows in table.groupby("ISO_3_CODE"):
        years, known = rows[rows["INTRO"].str.startswith("Yes")]["YEAR"], introduction(code)
        assert (known.year, known.none_until) == (
            (years.min(), None) if len(years) else (None, 2023)
        )


def test_a_past_campaign_that_missed_nobody():
    campaign = {"year": 2016, "min_age": 1, "max_age": 15, "coverage": 1}
    assert "in 2016 count as reaching 100%" in decisive("KEN", history={"campaigns": [campaign]})
    assert "100%" not in decisive("KEN", history={"campaigns": [campaign | {"coverage": 0.95}]})


def test_harm_to_the_worst_covered_alone():
    warned = decisive("NGA", routine=0.9, settings={"r0": 8})
    assert "'routine' lowers CRS in the country, but raises it" in warned


def test_strategies_that_step_back_from_the_current_programme():
    campaign = {"name": "mine", "campaigns": [{"min_age": 1, "max_age": 5, "coverage": 0.9}]}
    assert "'mine' has no routine doses" in decisive("IDN", strategy=[campaign])
    assert "no routine doses" not in decisive("NGA", strategy=[campaign])
    assert "below the current 85%" in decisive("IDN", compare=["catch-up"], target_coverage=0.8)


def test_even_coverage_and_a_history_with_no_campaigns(write):
    assert "spread = 0" in decisive("IDN", settings={"spread": 0})
    file = write("year,coverage\n2019,80\n")
    assert "has no campaigns" in decisive("KEN", data={"coverage": file})
    assert "has no campaigns" not in decisive("IDN", data={"coverage": file})


def test_a_table_names_the_countries_that_it_does_not_describe():
    warned = " ".join(rubella.plan(["NGA", "JPN", "IDN"], draws=0, years=1).warnings)
    assert "WHO lists rubella vaccine in Japan, so" in warned
