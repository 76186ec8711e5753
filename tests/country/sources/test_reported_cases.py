import pandas as pd
import pytest

import rubella
from rubella.country.sources.reported_cases import read_reported
from rubella.tables.reading import Account, Reading


def read(*files, code="IDN", disease="rubella", **reading):
    return read_reported(code, files, disease, Reading(**reading), Account()).counts


@pytest.mark.parametrize(
    "text",
    [
        "year,rubella,crs\n2019,1200,\n2020,0,7\n",
        "Kasus rubela\n\nTahun;Kasus rubela;Kasus CRS\n2019;1.200;NA\n2020;0;7\nJumlah;1.200;7\n",
        "year,month,confirmed,CRS\n2019,1,700,\n2019,2,500,\n2020,1,0,3\n2020,2,NA,4\n",
        "Month,Lab confirmed rubella,congenital rubella cases\n2019-01,1200,\n2020-03,0,7\n",
        "date,cases,crs\n2019-03-01,1200,\n2020-06-30,0,7\n",
        "CODE,YEAR,DISEASE,CASES\nIDN,2019,RUBELLA,1200\nIDN,2019,MEASLES,5\nKEN,2019,CRS,9\nIDN,2020,RUBELLA,0\nIDN,2020,CRS,7\n",
        "Country / Region,Disease,2020,2019\nIndonesia,Rubella,0,1200\nIndonesia,Congenital rubella syndrome,7,\n",
    ],
)
def test_layouts_give_the_same_cases(write, text):
    assert read(write(text)) == {"confirmed": {2019: 1200, 2020: 0}, "crs": {2020: 7}}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("year,province,rubella\n2019,A,1\n2019,B,2\n", "also on line 2"),
        ("year,rubella,confirmed\n2019,1,2\n", "more than one column"),
        ("year,measles\n2019,1\n", "no column is recognised as 'confirmed'"),
        ("year,measles,cases\n2019,1,2\n", "no column is recognised as 'confirmed'"),
        ("year,rubella\n2019,-1\n", "whole number"),
        ("year,rubella\n2019,0.5\n", "whole number"),
        ("country,year,rubella\nKenya,2019,1\n", "no row is of Indonesia"),
        ("country,2019,2020\nIndonesia,1,2\n", "what each row counts"),
    ],
)
def test_what_could_mean_two_things_stops(write, text, words):
    with pytest.raises(rubella.InputError, match=words):
        read(write(text))


def test_the_first_file_to_give_a_year_wins(write):
    first, second = (
        write("year,rubella\n2019,1\n", "a.csv"),
        write("year,rubella\n2018,2\n2019,3\n"),
    )
    assert read(first, second) == {"confirmed": {2018: 2, 2019: 1}}


def test_whos_files_give_the_included_cases(real_data):
    files = "who_reported_cases_rubella_crs.xlsx", "who_provisional_cases_month.csv"
    found = read(*(real_data / name for name in files))
    included = rubella.plan("IDN", draws=0, years=1).request.reported.counts
    assert {s: {y: n for y, n in by.items() if y < 2025} for s, by in found.items()} == included
    assert sum(included["crs"][year] for year in range(2020, 2024)) == 760


def test_other_real_files(real_data):
    monthly = real_data / "who_provisional_cases_month.csv"
    table = pd.read_csv(monthly).query("iso3 == 'NGA'").groupby("year").sum(numeric_only=True)
    assert (
        read(monthly, code="NGA", disease="measles")["confirmed"]
        == table["measles_total"].to_dict()
    )
    japan = read(real_data / "cases_japan_weekly_rubella_crs.csv", code="JPN")
    assert (japan["confirmed"][2013], japan["crs"][2013]) == (14_344, 32) and 1999 not in japan[
        "confirmed"
    ]


def test_a_column_that_may_matter_is_not_dropped_in_silence(write):
    account, file = Account(), write("year,rubella,rubella in men,infants with CRS\n2019,5,3,1\n")
    read_reported("IDN", [file], "rubella", Reading(), account)
    assert len(account.warnings) == 1 and "not read: 'infants with CRS'." in account.warnings[0]
