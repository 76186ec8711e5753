"""Serosurveys, case series and workbooks that are easily misread."""

import subprocess
import sys

import numpy as np
import openpyxl
import pytest
from sample_files import as_csv, workbook

import rubella
from rubella.tables.series import read_series

CLEAN = "age,tested,positive\n1-4,80,18\n5-9,60,30\n10-14,40,31\n"
SURVEYS = {
    "a district called Sumber": "Kecamatan,Umur,Jumlah,Positif\nSumber,1-4,40,8\nSumber,5-9,60,30\n"
    "Plered,1-4,40,10\nPlered,10-14,40,31\nSumber: dinas kesehatan\n",
    "negatives": "Age,Total,Negative\n1-4,80,62\n5-9,60,30\n10-14,40,9\n",
    "ages across": "Age,1-4,5-9,10-14\nTested,80,60,40\nPositive,18,30,31\n",
    "serofoi": "survey_year,n_sample,n_seropositive,age_min,age_max\n2012,80,18,1,4\n2012,60,30,5,9\n2012,40,31,10,14\n",
}


def force(file, **options):
    return rubella.fit_serology(file, **options).to_dict()["force_of_infection"]


@pytest.mark.parametrize("layout", SURVEYS)
def test_serosurveys(write, layout):
    assert force(write(SURVEYS[layout])) == pytest.approx(force(write(CLEAN, "clean.csv")))


def test_serofoi_gives_the_year(write):
    fits = (
        rubella.fit_serology(write(text), country="ZMB", survey_year=year).to_dict()["r0"]
        for text, year in ((SURVEYS["serofoi"], None), (CLEAN, 2012))
    )
    assert next(fits) == pytest.approx(next(fits))


def test_titres_with_an_open_last_age(write):
    titres = write("Age,Total,<8,8,16-\n1-9,50,30,5,15\n10-19,50,12,8,30\n20-,50,3,7,40\n")
    clean = write("age,tested,positive\n1-9,50,20\n10-19,50,38\n20+,50,47\n", "clean.csv")
    reading = rubella.Reading(columns={"negative": "<8"})
    assert force(titres, reading=reading) == pytest.approx(force(clean))


@pytest.mark.parametrize(("unit", "per_year"), [("weeks", 365.25 / 7), ("days", 365.25)])
def test_ages_in_other_units(write, unit, per_year):
    ages = np.array([70, 140, 280])
    given, clean = (
        write(f"{header},Tested,Positive\n" + as_csv(zip(a, [90] * 3, (9, 20, 33), strict=True)), header)
        for header, a in ((f"Age ({unit})", ages), ("Age (years)", ages / per_year))
    )  # fmt: skip
    assert force(given) == pytest.approx(force(clean), rel=0.01)


def test_formulas_that_were_never_calculated_are_refused(tmp_path):
    rows = [["Age", "Tested", "Not immune", "Positive"], ["1-4", 80, 62, "=B2-C2"]]
    with pytest.raises(rubella.InputError, match="never calculated"):
        force(workbook(tmp_path / "a.xlsx", {"a": rows}))


def test_a_row_number_is_not_the_time(write):
    rows = [(1, "2023-05-01", 4), (2, "2023-05-08", 9), (3, "2023-05-15", 20)]
    numbered, clean = (
        read_series(write(text), rubella.Reading())
        for text in ("No,Reporting date,Cases\n" + as_csv(rows), "date,cases\n" + as_csv(r[1:] for r in rows))
    )  # fmt: skip
    assert numbered.ends.tolist() == clean.ends.tolist()


def test_months_across(write):
    months = "January,February,March,April,May,June,July,August,September,October,November,December"
    rows = [
        ["Peru", 2020, *[9] * 12],
        ["Chad", 2020, *range(12)],
        ["Chad", 2021, 12, 13, *[""] * 10],
    ]
    file = write(f"Country,Year,{months}\n{as_csv(rows)}")
    series = read_series(file, rubella.Reading(where={"Country": "Chad"}))
    assert series.values.tolist() == list(range(14))


def test_an_origin_at_the_first_date_changes_nothing_and_80_is_per_cent(write):
    file = write("date,cases\n" + as_csv((f"2023-05-{1 + 4 * n:02}", 3**n) for n in range(5)))
    plain, other = (
        rubella.fit_cases(
            "sir", file, "I", ["beta"], starts=1, intervals=False, **options
        ).to_dict()
        for options in ({"reporting": 0.8}, {"reporting": 80, "origin": "2023-05-01"})
    )
    assert other["estimates"]["beta"]["value"] == pytest.approx(plain["estimates"]["beta"]["value"])


def test_a_rate_in_another_unit_is_warned_of():
    text = """time_unit = "day"
    infected = ["I"]
    flows = ["S -> I: b * S * I", "I -> S: g * I"]
    parameters = { b = 0.3, g = { value = 36, unit = "%s" } }
    initial = { S = 0.9, I = 0.1 }"""
    wrong, right = (
        rubella.simulate(rubella.loads(text % unit), until=1).warnings
        for unit in ("per year", "1/day")
    )
    assert not right and all(word in wrong[0] for word in ("'g'", "per year", "day"))


@pytest.mark.skipif(sys.platform != "linux", reason="the peak memory is read from /proc")
def test_a_stray_cell_takes_little_memory(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Year", "Coverage"], [2020, 80]):
        book.active.append(row)
    book.active.cell(60_000, 1000, "x")
    book.save(tmp_path / "a.xlsx")
    code = """import rubella, sys
try: rubella.coverage("ZMB", sys.argv[1])
except rubella.InputError as error: print(error)
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])"""
    output = subprocess.check_output([sys.executable, "-c", code, tmp_path / "a.xlsx"], text=True)
    assert "ALL60000" in output and int(output.split()[-1]) < 500_000
