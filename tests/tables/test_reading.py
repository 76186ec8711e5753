import io
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

import rubella
from rubella import Reading
from rubella.tables import grid
from rubella.tables.ages import parse_ages
from rubella.tables.series import read_series
from rubella.tables.serosurvey import read_serosurvey
from rubella.tables.workbook import UNPACKED_LIMIT

CLEAN = "age,pos,tot\n1.5,30,200\n7.5,620,1200\n20.5,90,100\n"
ROWS = [["age", "pos", "tot"], [1.5, 30, 200], [7.5, 620, 1200], [20.5, 90, 100]]


def workbook(sheets, extra=lambda sheet: None):
    with xlsxwriter.Workbook(stream := io.BytesIO()) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
            extra(sheet)
    return stream.getvalue()


def survey(source, **reading):
    found = read_serosurvey(source, Reading(**reading))
    return np.column_stack([found.low, found.high, found.positive, found.total]).tolist()


SAVED = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16 tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": ("Enquête\n" + CLEAN).encode("cp1252"),
    "indonesian": "Tabel 1. Serosurvei, 2018\n\nUMUR;Positif;Jumlah\n1,5;30;200\n;;\n7,5;620;1.200\n20,5;90;100\nJumlah;740;1.500\nSumber: contoh\n",
    "thousands": CLEAN.replace("1200", '"1,200"'),
    "spaces": "# simulated\nage  pos  tot\n 1.5  30  200\n 7.5 620 1200\n20.5  90  100\n",
    "negatives": "Negative,Age (years),Positive,% positive\n170,1.5,30,15%\n580,7.5,620,52%\n10,20.5,90,90%\n",
    "hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "subtotals": "sex,age,pos,tot\n"
    + "".join(
        f"{sex},{a},{p // n},{t // n}\n"
        for sex, n in (("M", 2), ("F", 2), ("Both", 1))
        for a, p, t in ROWS[1:]
    ),
    "merged": workbook(
        {"a": [ROWS[0], [1.5, 10, 100], ["", 20, 100], *ROWS[2:]]},
        lambda sheet: sheet.merge_range("A2:A3", 1.5),
    ),
    "by sex": "Age,Male,,Female,\n,Tested,Positive,Tested,Positive\n"
    + "".join(f"{a},{t // 2},{p // 2},{t // 2},{p // 2}\n" for a, p, t in ROWS[1:]),
    "missing": CLEAN + "30.5,NA,50\n",
    "workbook": workbook(
        {"notes": [["Read me"]], "data": [["A survey"], [], *ROWS, ["Total", 740, 1500]]}
    ),
}


@pytest.mark.parametrize("kind", SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(write, kind):
    assert survey(write(SAVED[kind])) == [
        [1.5, 1.5, 30, 200],
        [7.5, 7.5, 620, 1200],
        [20.5, 20.5, 90, 100],
    ]


def test_options_name_the_sheet_rows_and_columns(write):
    expected, other = survey(write(CLEAN)), [["a", "b", "c"], *ROWS[1:], [30, 1, 1]]
    path = write(workbook({"one": ROWS, "two": other}), "b.xlsx")
    assert (
        survey(path, sheet="two", rows=(1, 4), columns={"age": "a", "positive": "B", "total": "3"})
        == expected
    )
    assert survey(pd.DataFrame(ROWS[1:], columns=ROWS[0])) == expected


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        (b"\x00\x01\x02\xff" * 9, "not a text file"),
        (b"PK\x03\x04 broken", "workbook cannot be read"),
        ("age,pos,positive,tot\n1,2,3,4\n", "more than one column"),
        ("age,pos,tot\n1-4,1,9\n5-9,4,9\n1-9,5,18\n", "overlaps"),
        ("age,x,y\n1,2,3\n", "--column positive"),
        (CLEAN.replace("620", "62O"), "line 3.*not a number"),
        (CLEAN.replace("620", "1620"), "line 3.*more results than people"),
        (CLEAN.replace("620", "0.5"), "whole number"),
        (CLEAN.replace("7.5", "7,5"), "more cells than the header"),
        (CLEAN.replace("7.5", "9-May"), "Excel may have made it"),
        (workbook({"one": ROWS, "two": ROWS}), "--sheet"),
        (
            workbook({"one": ROWS}, lambda sheet: sheet.write(1_000_000, 16_000, 1)),
            "spans more than",
        ),
    ],
    ids=lambda value: str(value)[:16],
)
def test_what_cannot_be_understood_is_named(write, content, words):
    with pytest.raises(rubella.InputError, match=words):
        survey(write(content))


def test_large_files_are_refused_unread(tmp_path):
    with open(tmp_path / "big.csv", "wb") as stream:
        stream.truncate(grid.SIZE_LIMIT + 1)
    with (
        zipfile.ZipFile(
            tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1
        ) as archive,
        archive.open("xl/a.xml", "w") as part,
    ):
        for _ in range(UNPACKED_LIMIT // 10**7 + 1):
            part.write(bytes(10**7))
    for name, words in (("big.csv", "limit of 100 MB"), ("big.xlsx", "unpacks")):
        with pytest.raises(rubella.InputError, match=words):
            survey(tmp_path / name)


@pytest.mark.parametrize(
    ("text", "low", "end"),
    [
        ("15-19", 15, 20),
        ("15 – 19 tahun", 15, 20),
        ("<1", 0, 1),
        ("40+", 40, 100),
        ("≥ 40", 40, 100),
        ("6-11 months", 0.5, 1),
        ("9 M-<15 Y", 0.75, 15),
        ("9-59 M", 0.75, 5),
        ("[5,10)", 5, 10),
        ("under 6 bulan", 0, 0.5),
        ("1 to 4 years", 1, 5),
    ],
)
def test_age_groups(text, low, end):
    assert (parse_ages(text).low, parse_ages(text).end) == pytest.approx((low, end))


def test_groups_that_share_their_ends_do_not_overlap(write):
    assert [row[:2] for row in survey(write("age,pos,tot\n0-5,1,9\n5-10,4,9\n10-20,8,9\n"))] == [
        [0, 5],
        [5, 10],
        [10, 20],
    ]


@pytest.mark.parametrize(
    "days",
    [
        ("2021-01-10", "2021-01-17", "2021-01-24", "2021-02-07"),
        ("10/01/2021", "17/01/2021", "24/01/2021", "07/02/2021"),
        ("1/10/21", "1/17/21", "1/24/21", "2/7/21"),
        ("10 Januari 2021", "17-Jan-21", "Jan 24 2021", "7 Februari 2021"),
        ("2021-W01", "2021-W02", "2021-W03", "2021-W05"),
    ],
)
def test_dates_with_a_gap_and_a_missing_count(write, days):
    rows = (f"{day},{count}" for day, count in zip(days, (3, "", 0, 8), strict=True))
    series = read_series(write("\n".join(["Tanggal,Kasus", *rows])), Reading())
    assert (series.ends - 737800).tolist() == [0, 14, 28] and series.values.tolist() == [3, 0, 8]
    assert (series.ends - series.starts == 7).all()


@pytest.mark.parametrize(
    ("text", "words", "reading"),
    [
        (
            "date,cases\n01/02/2021,1\n01/03/2021,2\n",
            "day or the month first",
            {"dates": "day-first"},
        ),
        ("day,men,women\n1,1,2\n2,2,3\n", "--column cases", {"columns": {"cases": "men"}}),
        ("day\tcases\n1\t1.200\n2\t2.400\n", "decimal or a thousands", {"decimal": ","}),
        (
            "country,day,cases\nA,1,1\nB,1,2\nB,2,2\n",
            "--where country=B",
            {"where": {"country": "b"}},
        ),
    ],
)
def test_an_ambiguous_series_stops_until_told(write, text, words, reading):
    with pytest.raises(rubella.InputError, match=words):
        read_series(write(text), Reading())
    assert len(read_series(write(text), Reading(**reading)).values) == 2


def test_real_series(real_data):
    japan = read_series(
        real_data / "cases_japan_weekly_rubella_crs.csv",
        Reading(columns={"cases": "Rubella (total)"}),
    )
    assert japan.between(2013, 2013).values.sum() == 14_344
    chosen = Reading(columns={"cases": "rubella_total"}, where={"country": "Indonesia"})
    monthly = read_series(real_data / "who_provisional_cases_month.csv", chosen)
    assert set(monthly.ends - monthly.starts) == {28, 29, 30, 31}
    london = read_series(
        real_data / "measles_london_biweekly_1944_64.csv", Reading(columns={"cases": "London"})
    )
    assert london.ends[0] == 1944 and len(london.between(1950, 1950).values) == 26


def test_weeks_across_a_new_year(write):
    with pytest.raises(rubella.InputError, match="starts again"):
        read_series(write("week,cases\n51,1\n52,2\n1,3\n"), Reading())
    series = read_series(write("week,cases\n202351,1\n202352,2\n202401,3\n"), Reading())
    assert np.diff(series.ends).tolist() == [7, 7]
