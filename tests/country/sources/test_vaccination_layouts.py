"""Publishers' files of coverage and campaigns, and the traps in each."""

import pytest
from sample_files import (
    CAMPAIGN_HEADER,
    campaign_list,
    introductions,
    portal_coverage,
    schedule,
    workbook,
    wuenic,
)

import rubella
from rubella.country.population.demography import national

GHO_NAME = (
    "Measles-containing-vaccine first-dose (MCV1) immunization coverage among 1-year-olds (%)"
)
EXPECTED = {2018: 0.61, 2019: 0.67}
OF_MEASLES = {
    "World Bank": '"Data Source","World Development Indicators",\n\n"Country Name","Country Code","Indicator Name","Indicator Code","2018","2019",\n'
    '"Malawi","MWI","Immunization, measles (% of children ages 12-23 months)","SH.IMM.MEAS","61","67",\n',
    "plain": "Year,MCV1\n2018,61\n2019,67\n",
    "GHO, wide": f'"","{GHO_NAME}","{GHO_NAME}"\n"Country"," 2019"," 2018"\n"Mali","1","2"\n"Malawi","67","61"\n',
    "GHO, long": "IndicatorCode,Indicator,ParentLocation,Location type,SpatialDimValueCode,Location,Period type,Period,FactValueNumeric,Value\n"
    + "".join(
        f"WHS8_110,{GHO_NAME},Africa,Country,MWI,Malawi,Year,{y},{v},{v}\n"
        for y, v in ((2019, 67), (2018, 61))
    ),
    "ECDC": "HealthTopic,Population,Indicator,Unit,Time,RegionCode,RegionName,NumValue,TxtValue\n"
    + "".join(
        f"Measles,Vaccination coverage,Vaccination coverage first dose,%,{y},MW,Malawi,{v}.000,\n"
        for y, v in ((2018, 61), (2019, 67))
    ),
}
OF_RUBELLA = {
    "Our World in Data": "Entity,Code,Year,MCV1 (% of one-year-olds immunized),RCV1 (% of one-year-olds immunized),DTP3 (% of one-year-olds immunized)\n"
    "Malawi,MWI,2018,70,61,90\nMalawi,MWI,2019,71,67,90\nMali,MLI,2019,5,5,5\n",
    "SDMX": "DATAFLOW,REF_AREA:Geographic area,INDICATOR:Indicator,VACCINE:Vaccine,TIME_PERIOD:Time period,OBS_VALUE:Observation Value,UNIT_MEASURE:Unit of measure\n"
    + "".join(
        f"UNICEF:IMMUNISATION(1.0),MWI: Malawi,IM_{v}: Percentage of infants,{v}: {v},{y},{x},PCNT: %\n"
        for v, y, x in (("DTP3", 2018, 90), ("RCV1", 2018, 61), ("RCV1", 2019, 67))
    ),
    "fiscal years": "Year,MR1 coverage (%)\n2018/19,61\n2019/20,67\n",
    "WHO's portal": portal_coverage({"MWI": {2018: 61, 2019: 67}}),
}


def doses(read, dose=1):
    return {row.year: row.coverage for row in read.routine if row.dose == dose}


def campaigns(read):
    return [(c.year, c.month, c.min_age, c.max_age, c.coverage) for c in read.campaigns]


@pytest.mark.parametrize("publisher", OF_MEASLES)
def test_measles_coverage_is_not_rubellas(write, publisher):
    file = write(OF_MEASLES[publisher])
    read = rubella.coverage("Malawi", file)
    assert not read.routine and "measles vaccine alone" in read.warnings[0]
    assert doses(rubella.coverage("Malawi", file, disease="measles")) == EXPECTED


@pytest.mark.parametrize("publisher", OF_RUBELLA)
def test_rubella_is_found_among_other_vaccines(write, publisher):
    assert doses(rubella.coverage("Malawi", write(OF_RUBELLA[publisher]))) == EXPECTED


@pytest.mark.parametrize("columns", [{}, {"year": "DONE_START_YEAR"}])
def test_whos_long_list_of_campaigns_gives_no_routine_doses(write, columns):
    text = (
        "WHO_REGION,ISO3_CODE,CAMPAIGN_ID,POST_SIA_COV_SURVEY_COVERAGE,PLAN_START_YEAR,DONE_START_YEAR,DONE_START_MONTH,"
        "INTERVENTION,ACTIVITY_TYPE,ACTIVITY_EXTENT,ACTIVITY_AGE_GROUP,ACTIVITY_STATUS,TARGET,DOSES,COVERAGE\n"
        "AFRO,ZMB,a,,,2012,9,MEASLES,FollowUp,NATIONAL,9-59 M,Done,2500000,2000000,80\n"
        "AFRO,ZMB,b,,,2016,9,MR,CatchUp,NATIONAL,9 M-14 Y,Done,7500000,6600000,88\n"
        "AFRO,ZMB,c,68,,2020,11,MR,FollowUp,NATIONAL,9-59 M,Done,3000000,2850000,95\n"
        "AFRO,ZMB,d,,2025,,,MR,FollowUp,NATIONAL,9-59 M,Planned,3000000,,\n"
    )
    read = rubella.coverage("Zambia", write(text), reading=rubella.Reading(columns=columns))
    assert not read.routine
    assert campaigns(read) == [(2016, 9, 9, 180, 0.88), (2020, 11, 9, 60, 0.68)]


def test_a_survey_takes_the_place_of_the_doses_reported(write):
    read = rubella.coverage("ZMB", write(campaign_list(("ZMB", 2016, "9 M-14 Y", 7.5e6, 8e6, 77))))
    assert read.campaigns[0].coverage == 0.77 and "survey" in read.warnings[0]


def test_campaigns_alone_are_warned_of_in_a_plan(write):
    file = write(campaign_list(("ZMB", 2016, "9 M-14 Y", 7.5e6, 7e6, "")))
    plan = rubella.plan({"country": "ZMB", "compare": ["none"]}, coverage=file, draws=0, years=1)
    assert any("no routine doses" in warning for warning in plan.warnings)


def test_a_vimc_campaign_counts_by_its_target(write):
    text = (
        "scenario,set_name,vaccine,gavi_support,activity_type,country_code,country,year,age_first,age_last,target,coverage,gender\n"
        "s,s,Rubella,total,campaign,ZMB,Zambia,2020,1,4,600000,0.9,both\n"
    )
    children = national("ZMB").people[70][:, 12:60].sum()
    (campaign,) = rubella.coverage("ZMB", write(text)).campaigns
    assert campaign.coverage == pytest.approx(0.9 * 600_000 / children, rel=0.03)


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("Republic of Korea", "KOR"),
        ("Korea, Rep.", "KOR"),
        ("Korea, Dem. People's Rep.", "PRK"),
        ("Netherlands (Kingdom of the)", "NLD"),
        ("occupied Palestinian territory, including east Jerusalem", "PSE"),
        ("West Bank and Gaza", "PSE"),
        ("China, Hong Kong SAR", "HKG"),
        ("Egypt, Arab Rep.", "EGY"),
        ("Lao PDR", "LAO"),
        ("Gambia, The", "GMB"),
        ("Congo, Rep.", "COG"),
        ("Congo, Dem. Rep.", "COD"),
        ("Türkiye", "TUR"),
        ("Somalia", "SOM"),
    ],
)
def test_publishers_spellings_of_a_country(write, name, code):
    file = write(f'Country,Year,RCV1\n"{name}",2022,80\nChina,2022,7\nNiger,2022,5\n')
    assert doses(rubella.coverage(code, file)) == doses(rubella.coverage(name, file)) == {2022: 0.8}


@pytest.mark.parametrize(
    ("country", "options", "words"),
    [
        ("Peru", {}, "Peru"),
        ("Malawi", {"sheet": "RCV1"}, "sheet"),
        ("Malawi", {"columns": {"coverage": "Cover"}}, "Cover"),
        ("Malawi", {"where": {"Source": "x"}}, "Source"),
    ],
)
def test_what_was_asked_for_must_be_there(write, country, options, words):
    with pytest.raises(rubella.InputError, match=words):
        file = write("Country,Year,RCV1\nMalawi,2022,80\n")
        rubella.coverage(country, file, reading=rubella.Reading(**options))


def test_cells_that_show_per_cent(tmp_path):
    path, formats = tmp_path / "a.xlsx", dict.fromkeys(("B2", "B3", "E2", "F2"), "0%")
    workbook(path, {"a": [["Year", "Coverage (%)"], [2018, 0.61], [2019, 1.1]]}, formats)
    assert doses(rubella.coverage("MWI", path)) == {2018: 0.61, 2019: 1}
    workbook(path, wuenic("MWI", "Malawi", [2019, 2018], RCV1=[0.67, 0.61]), formats)
    assert doses(rubella.coverage("MWI", path)) == EXPECTED
    row = campaign_list(("ZMB", 2016, "9 M-14 Y", 7.5e6, 6e6, "")).split("\n")[1].split(",")
    workbook(path, {"a": [CAMPAIGN_HEADER.split(","), [*row[:13], 0.8]]}, {"N2": "0.0%"})
    assert rubella.coverage("ZMB", path).campaigns[0].coverage == 0.8


def test_a_formula_with_no_value_is_not_zero(tmp_path):
    rows = [["Year", "Infants", "Coverage (%)"], [2018, 200, 61], [2019, 200, "=134/B3*100"]]
    with pytest.raises(rubella.InputError, match="C3 is a formula with no value"):
        rubella.coverage("MWI", workbook(tmp_path / "a.xlsx", {"a": rows}))


def test_rubella_with_the_second_measles_dose_is_one_dose(tmp_path):
    sheets = wuenic("VNM", "Viet Nam", [2019, 2018], MCV1=[95, 93], MCV2=[67, 61], RCV1=[67, 61])
    (dose,) = rubella.coverage("VNM", workbook(tmp_path / "a.xlsx", sheets)).programme.doses
    assert (dose.age, dict(dose.coverage)) == (18, EXPECTED)


def test_the_second_dose_is_at_most_the_first_while_rubella_is_introduced(tmp_path):
    sheets = wuenic("IND", "India", [2019, 2018], MCV1=[92, 90], MCV2=[81, 79], RCV1=[92, 25])
    read = rubella.coverage("IND", workbook(tmp_path / "a.xlsx", sheets))
    assert doses(read, 2) == {2018: 0.25, 2019: 0.81}


@pytest.mark.parametrize(
    ("rows", "ages"),
    [
        ([("MMR", 1, "M12", ""), ("MMR", 2, "Y4-Y6", "")], (12, 48)),
        ([("MR", 1, "M10", ""), ("MR", 2, "+M6", ""), ("MR", 1, "Y15", "RISKGROUPS")], (10, 16)),
    ],
)
def test_the_schedule_gives_the_ages(write, rows, ages):
    files = [
        write("Year,MR1,MR2\n2018,90,80\n2019,90,80\n"),
        write(schedule(*(("MWI", *row) for row in rows)), "schedule.csv"),
    ]
    assert tuple(dose.age for dose in rubella.coverage("MWI", files).programme.doses) == ages


def test_coverage_before_the_first_year_is_doubted(write):
    first_year = write(introductions("MWI", 2017, range(2008, 2022)), "first.csv")
    read = rubella.coverage("MWI", [write("Year,Coverage\n2012,61\n2019,67\n"), first_year])
    assert "2012, when WHO lists none" in " ".join(read.warnings)
