"""Populations, contacts and fertility in publishers' layouts, each beside a clean file of the same."""

import numpy as np
import pytest
from sample_files import as_csv, workbook

import rubella
from rubella.country.population.demography import national

AGES = [*(f"{a}-{a + 4}" for a in range(0, 75, 5)), "75+"]
EACH_SEX = [*range(200_000, 40_000, -10_000)]
BY_AGE = list(zip(AGES, EACH_SEX, strict=True))
WPP = "LocID,ISO3_code,Location,Variant,Time,MidPeriod,AgeGrp,AgeGrpStart,AgeGrpSpan,PopMale,PopFemale,PopTotal\n"


def planned(**files):
    return rubella.plan({"country": "ZMB", "compare": ["none"]}, draws=0, years=2, **files)


def crs(**files):
    return planned(**files).table["crs"][0]


def clean(layout):
    sizes = {2010: 0.5, 2019: 1} if layout in ("the UN's, of two", "years across") else {2019: 1}
    is_by_sex = any(word in str(POPULATIONS[layout]) for word in ("Male", "Laki"))
    header, parts = ("male,female", (1, 1)) if is_by_sex else ("population", (2,))
    return f"age,year,{header}\n" + as_csv(
        [age, year, *(part * size * n for part in parts)]
        for year, size in sizes.items()
        for age, n in BY_AGE
    )


def wpp(year, factor=1):
    return as_csv(
        [894, "ZMB", "Zambia", "Medium", year, year + 0.5, age, 5 * i, 5, x := factor * n / 1e3, x, 2 * x]
        for i, (age, n) in enumerate(BY_AGE)
    )  # fmt: skip


TOTALS = as_csv([age, 2 * n] for age, n in BY_AGE)
SEXES = as_csv([age, n, n, 2 * n] for age, n in BY_AGE)
POPULATIONS = {
    "a word that holds 'ribu'": f"Age distribution, 2019\nAge,Population\n{TOTALS}",
    "a place called Seribu": f"Penduduk Kepulauan Seribu 2019\nUmur,Jumlah\n{TOTALS}",
    "the UN's, of one year": WPP + wpp(2019),
    "the UN's, of two": WPP + wpp(2010, 0.5) + wpp(2019),
    "thousands in the headers": "Penduduk 2019\nKelompok Umur,Penduduk (Laki-Laki) (Ribu),Penduduk (Perempuan) (Ribu),Penduduk (Laki-Laki + Perempuan) (Ribu)\n"
    + as_csv([age, n / 1e3, n / 1e3, n / 500] for age, n in BY_AGE),
    "a row of years": f"Kelompok Umur,Jumlah Penduduk (Jiwa),,\n,Laki-laki,Perempuan,Jumlah\n,2019,2019,2019\n{SEXES}",
    "years across": "Age,2010,2019\n" + as_csv([age, n, 2 * n] for age, n in BY_AGE),
    "two languages": [
        ["Jumlah Penduduk Menurut Kelompok Umur, 2019"],
        ["Kelompok Umur\nAge Groups", "Jenis Kelamin/Sex"],
        [None, "Laki-Laki\nMale", "Perempuan\nFemale", "Jumlah\nTotal"],
        ["(1)", "(2)", "(3)", "(4)"],
        *([age.replace("-", "–"), n, n, 2 * n] for age, n in BY_AGE),
    ],
    "ages across": [
        ["Total population by five-year age group (thousands)"],
        ["Index", "Variant", "Region, subregion, country or area *", "ISO3 Alpha-code", "Year", *AGES],
        [1, "Estimates", "Zambia", "ZMB", 2019, *(n / 500 for n in EACH_SEX)],
        [2, "Estimates", "Peru", "PER", 2019, *[1] * 16],
    ],
}  # fmt: skip


@pytest.mark.parametrize("layout", POPULATIONS)
def test_populations(write, tmp_path, layout):
    content = POPULATIONS[layout]
    is_text = isinstance(content, str)
    plan = planned(population=write(content) if is_text else workbook(tmp_path / "a.xlsx", {"a": content}))  # fmt: skip
    assert plan.table["crs"][0] == pytest.approx(crs(population=write(clean(layout), "clean.csv")))
    assert not any("blank" in warning or "one year" in warning for warning in plan.warnings)


def test_a_population_is_checked_against_the_uns(write):
    whole = national("ZMB").people[70].sum()
    scale = whole / sum(EACH_SEX)
    for factor, words in ((1e-3, "--unit"), (3, "the UN's is")):
        rows = as_csv([age, 2020, round(factor * scale * n)] for age, n in BY_AGE)
        warnings = planned(population=write(f"age,year,population\n{rows}")).warnings
        assert any(words in warning for warning in warnings)


@pytest.fixture(scope="module")
def matrix():
    """Reciprocal in Zambia's population, with most contacts among the young."""
    months = national("ZMB").people[75].sum(axis=0)
    people = np.add.reduceat(months, range(0, 960, 60))
    ages = np.arange(16)
    liking = 1 + 8 * np.exp(-abs(ages[:, None] - ages) - np.minimum(ages[:, None], ages) / 4)
    return 8 * liking * people / people.sum()


def labelled(matrix, ages=AGES):
    return as_csv([["", *ages], *([age, *row] for age, row in zip(ages, matrix, strict=True))])


def test_contacts_in_other_layouts(write, tmp_path, matrix):
    sound = planned(contacts=write(labelled(matrix)))
    assert not any("contact" in warning for warning in sound.warnings)
    names = [age.replace("-", " to ") for age in AGES]
    long = "iso3c,setting,location_contact,age_contactor,age_cotactee,mean_number_of_contacts\n"
    long += as_csv(
        ["ZMB", "overall", place, names[i], names[j], matrix[i, j] if place == "all" else 1]
        for place in ("home", "all")
        for j, i in np.ndindex(16, 16)
    )
    cut = [*(f'"[{a},{a + 5})"' for a in range(0, 75, 5)), '"[75,Inf)"']
    header = [f"X{n}" for n in range(1, 17)]
    book = workbook(
        tmp_path / "a.xlsx",
        {"Yemen": [header, *[[1] * 16] * 16], "Zambia": [header, *matrix.tolist()]},
    )
    for file in (write(long, "long.csv"), write(labelled(matrix, cut), "cut.csv"), book):
        assert crs(contacts=file) == pytest.approx(sound.table["crs"][0])
    with pytest.raises(rubella.InputError, match="no sheet is named 'Zambie'"):
        planned(contacts=book, reading=rubella.Reading(sheet="Zambie"))


def test_single_years_with_no_labels(write, matrix):
    years = np.repeat(np.repeat(matrix, 5, axis=0), 5, axis=1) / 5
    assert crs(contacts=write(as_csv(years))) == pytest.approx(
        crs(contacts=write(labelled(matrix), "b.csv")), rel=0.01
    )


def test_a_matrix_that_is_not_reciprocal_is_warned_of(write, matrix):
    for wrong, words in ((matrix.T, "transposed"), ((matrix + matrix.T) / 1e7, "symmetric")):
        assert any(words in w for w in planned(contacts=write(labelled(wrong))).warnings)


def test_fertility_by_period_stands_at_its_middle(write):
    shares = zip(AGES[3:10], (15, 27, 24, 17, 11, 5, 1), (5, 17, 27, 27, 16, 7, 1), strict=True)
    rows = as_csv(["Zambia", *row] for row in shares)
    by_period, before, after = (
        crs(fertility=write(f"country,age,{years}\n{rows}"))
        for years in ("2020-2025,2025-2030", "2022,2027", "2023,2028")
    )
    assert min(before, after) <= by_period <= max(before, after) and before != after


def test_a_dose_at_9_may_mean_months():
    strategy = {"name": "a", "doses": [{"age": 9, "coverage": "90%"}]}
    plan = rubella.plan({"country": "ZMB", "compare": [], "strategy": [strategy]}, draws=0, years=1)
    assert any('"9 months"' in warning for warning in plan.warnings)
