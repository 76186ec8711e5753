"""Made-up figures in publishers' layouts."""

import openpyxl

CAMPAIGN_HEADER = (
    "ISO3 code,Country name,Region code,Year,Activity,Intervention,Start date,End date,Age group,"
    "Extent,Implementation status,Target population,Reached population,% Reached,"
    "Coverage survey done,Survey results"
)


def workbook(path, sheets, formats=None):
    """`formats` gives the number format of some cells, on every sheet."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell, number_format in (formats or {}).items():
            sheet[cell].number_format = number_format
    book.save(path)
    return path


def as_csv(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def wuenic(code, country, years, **vaccines):
    return {
        name: [
            ["unicef_region", "iso3", "country", "vaccine", *years],
            ["X", code, country, name, *values],
        ]
        for name, values in vaccines.items()
    }


def portal_coverage(by_country, antigen="RCV1"):
    """From {code: {year: per cent}}."""
    return "GROUP,CODE,NAME,YEAR,ANTIGEN,COVERAGE_CATEGORY,COVERAGE\n" + as_csv(
        ["COUNTRIES", code, code, year, antigen, "WUENIC", value]
        for code, years in by_country.items()
        for year, value in years.items()
    )


def campaign_list(*campaigns):
    """Each is (code, year, ages, target, reached, survey)."""
    return f"{CAMPAIGN_HEADER}\n" + "".join(
        f"{code},{code},X,{year},CatchUp,MR,{year}-06-03,{year}-06-14,{ages},National,Done,"
        f"{target},{reached},{100 * reached / target:g},{'YES' if survey else ''},{survey}\n"
        for code, year, ages, target, reached, survey in campaigns
    )


def schedule(*doses):
    """Each is (code, vaccine, round, age, target)."""
    header = (
        "ISO_3_CODE,COUNTRYNAME,YEAR,VACCINECODE,SCHEDULEROUNDS,TARGETPOP,GEOAREA,AGEADMINISTERED\n"
    )
    return header + as_csv(
        [code, code, 2023, vaccine, number, target, "NATIONAL", age]
        for code, vaccine, number, age, target in doses
    )


def introductions(code, first, years):
    return "ISO_3_CODE,COUNTRYNAME,YEAR,DESCRIPTION,INTRO\n" + as_csv(
        [code, code, year, "Rubella vaccine", "Yes" if year >= first else "No"] for year in years
    )


def yearly_cases(code, disease, years):
    return "GROUP,CODE,NAME,YEAR,DISEASE,CASES\n" + as_csv(
        ["COUNTRIES", code, code, year, disease, count] for year, count in years.items()
    )
