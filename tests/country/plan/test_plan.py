import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rubella
from rubella.country.plan.draws import draw_settings
from rubella.country.transmission.settings import Settings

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


def test_a_plan_file_with_doses_and_costs(write):
    plan = rubella.plan(write(PLAN, "p.toml"))
    mine, people = plan.strategies["mine"].totals, plan.inputs.demography.people
    routine, campaigns = 0.8 * 12 * people[75:95, :, 9].sum(), 0.5 * people[77:95:4, :, 12:60].sum()
    assert (mine["doses"], mine["cost"]) == pytest.approx(
        (routine + campaigns, 2 * routine + 3 * campaigns)
    )
    assert mine["cost_per_case_averted"] == pytest.approx(mine["cost"] / mine["crs_averted"])
    assert rubella.plan(write(plan.plan_file, "again.toml")).table.equals(plan.table)


def test_measles_has_infections_and_no_crs():
    content = rubella.plan("Indonesia", disease="measles", draws=0).to_dict()
    none, two = content["strategies"]["none"], content["strategies"]["two-doses"]
    assert (
        none["crs"] is None
        and "schoolgirls" not in content["strategies"]
        and content["history"] is None
    )
    assert two["infections"] < none["infections"] and two["mean_age"] > none["mean_age"]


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
        ("format = 1", "format = 2", 1, "Upgrade"),
        ('"mine"', '"none"', 11, "taken"),
        ("[costs]", "[settings]\nr0 = { value = 5, low = 6 }\n[costs]", 7, "outside its range"),
    ],
)
def test_errors_name_their_line(write, old, new, line, words):
    with pytest.raises(rubella.InputError, match=words) as caught:
        rubella.plan(write(PLAN.replace(old, new), "p.toml"))
    assert caught.value.line == line


def test_a_province_that_is_a_tenth_of_the_country(write):
    whole = rubella.plan("IDN", draws=0, history=False)
    people, contacts = (
        whole.inputs.demography.people[70].reshape(2, 20, 60).sum(axis=2) / 10,
        whole.inputs.demography.contacts,
    )
    rows = [f"{5 * i}-{5 * i + 4};2020;{people[1, i]:.0f};{people[0, i]:.0f}" for i in range(15)]
    rows += [f"75+;2020;{people[1, 15:].sum():.0f};{people[0, 15:].sum():.0f}", "Jumlah;;1;1"]
    population = write(
        "Kelompok umur;Tahun;Laki-laki;Perempuan\n" + "\n".join(rows), "penduduk.csv"
    )
    ages = [str(5 * i) for i in range(16)]
    labelled = "\n".join(
        [
            ",".join(["age", *ages]),
            *(",".join([a, *map(str, row)]) for a, row in zip(ages, contacts, strict=True)),
        ]
    )
    for matrix in (
        labelled,
        pd.DataFrame(contacts).to_csv(),
        "\n".join(" ".join(map(str, row)) for row in contacts),
    ):
        part = rubella.plan(
            "IDN",
            draws=0,
            history=False,
            population=population,
            contacts=write(matrix, "contacts.txt"),
        )
        np.testing.assert_allclose(
            10 * part.table[["crs", "births"]], whole.table[["crs", "births"]], rtol=1e-3
        )


def test_a_population_in_thousands(write):
    rows = "0-14,9000\n15-49,21000\n50+,11000\n"
    scaled, plain = (
        rubella.plan("IDN", draws=0, population=write(f"age,{name}\n{rows}"))
        for name in ("Population (thousands)", "Population")
    )
    assert scaled.inputs.demography.people[75].sum() == pytest.approx(41e6)
    assert any("only 41,000" in warning for warning in plain.warnings)


def test_younger_mothers_have_more_crs(write, real_data):
    def crs(fertility):
        return (
            rubella.plan("Bangladesh", draws=0, fertility=fertility)
            .strategies["none"]
            .totals["crs"]
        )

    young, old = (
        write(f"age,asfr\n15-24,{a}\n25-34,50\n35-49,{b}\n", f"{a}.csv")
        for a, b in ((90, 5), (20, 30))
    )
    assert (
        crs(young)
        > crs(real_data / "wpp2024_percentASFR_5yr_ages_annual.tsv")
        > crs(None)
        > crs(old)
    )


def test_many_countries_match_their_own_plans():
    table = rubella.plan(["Fiji", "Viet Nam"], draws=10, years=5).table
    assert (
        table[table["iso3"] == "VNM"]["crs_high"].tolist()
        == rubella.plan("VNM", draws=10, years=5).table["crs_high"].tolist()
    )


def test_a_path_is_never_a_country():
    with pytest.raises(rubella.InputError, match="no such file"):
        rubella.plan(Path("Indonesia"))
