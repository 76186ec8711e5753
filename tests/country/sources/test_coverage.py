import pytest

import rubella

WUENIC = "wuenic_2024rev_unicef_wide.xlsx"


def doses(read, dose):
    return {row.year: row.coverage for row in read.routine if row.dose == dose}


@pytest.mark.parametrize(
    "text",
    [
        "year,coverage\n2019,0.805\n2020,0.9\n",
        "Cakupan MR\n\nTahun;Cakupan (%)\n2019;80,5\n2020;90\nSumber: contoh\n",
        "Tahun,MR1,\n,Jumlah,%\n2019,4000,80.5\n2020,5000,90\n",
        "Tahun;Kegiatan;Umur;Cakupan MR1 (%)\n2019;Rutin;9 bulan;80,5\n2020;Rutin;9 bulan;90\n",
        "YEAR\tMR1\n2020\t90%\n2019\t80.5 %\n",
        "country,vaccine,2020,2019,2018\nIndonesia,RCV1,90,80.5,\nKenya,RCV1,1,2,3\nIndonesia,DTP3,5,5,5\n",
        "iso3,year,antigen,coverage\nIDN,2019,RCV1,80.5\nIDN,2020,RCV1,90\nIDN,2018,MCV2,50\n",
    ],
)
def test_layouts_give_the_same_history(write, text):
    read = rubella.coverage("Indonesia", write(text))
    assert (doses(read, 1), doses(read, 2)) == ({2019: 0.805, 2020: 0.9}, {})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("year,coverage\n2019,0.8\n2020,90\n", "fractions or per cent"),
        ("year,coverage\n2019,1\n", "fractions or per cent"),
        ("year,coverage,cakupan\n2019,80,70\n", "more than one column"),
        ("year,coverage\n2019,80\n2019,70\n", "also on line 2"),
        ("year,dose,age,coverage\n2019,1,9,80\n", "months or years"),
        ("year,coverage\n19,80\n", "four digits"),
        ("year,coverage\n2019,800\n", "not possible"),
    ],
)
def test_ambiguous_or_impossible_coverage_stops(write, text, words):
    with pytest.raises(rubella.InputError, match=words):
        rubella.coverage("IDN", write(text))


def test_a_missing_year_is_not_zero(write):
    read = rubella.coverage("IDN", write("year,coverage\n2018,60\n2019,NA\n2020,80\n"))
    assert doses(read, 1) == {2018: 0.6, 2020: 0.8} and "2019" in read.warnings[0]
    assert dict(read.programme.doses[0].coverage)[2019] == pytest.approx(0.7)


def test_a_plain_table_of_campaigns(write):
    (campaign,) = rubella.coverage(
        "KEN", write("year,ages,coverage\n2016,9 M-<15 Y,95%\n")
    ).to_dict()["campaigns"]
    assert [campaign[key] for key in ("year", "min_age", "max_age", "coverage")] == [
        2016,
        0.75,
        15,
        0.95,
    ]


def test_wuenic_gives_the_shipped_history(real_data):
    shipped, read = (rubella.plan("IDN", draws=0, coverage=c) for c in (None, real_data / WUENIC))
    assert read.request.history.programme == shipped.request.history.programme


def test_a_country_without_rubella_vaccine(real_data):
    assert not rubella.coverage("Nigeria", real_data / WUENIC).routine
    assert len(doses(rubella.coverage("Nigeria", real_data / WUENIC, disease="measles"), 1)) > 30


def test_the_portal_layout_uses_wuenic_rows(real_data):
    read = rubella.coverage("IDN", real_data / "who_portal_rcv1_coverage_2023.xlsx")
    assert doses(read, 1)[2017] == 0.15 and max(doses(read, 1).values()) < 1
    assert any("WUENIC" in row.reason for row in read.account.left_out)


def test_regional_campaigns_become_national_and_add_up(real_data):
    who, consortium = (
        real_data / "who_sia_campaigns_2023.xlsx",
        real_data / "vimc_rubella_coverage_excerpt.csv",
    )
    for files in ([who], [consortium], [who, consortium]):
        past = [c for c in rubella.coverage("IDN", files).campaigns if c.year < 2025]
        assert [c.year for c in past] == [2017, 2018, 2022]
        assert [c.coverage for c in past] == pytest.approx([0.495, 0.315, 0.382], abs=0.035)
        assert past[0].round == past[1].round != past[2].round


def test_whos_list_reads_for_every_kind_of_country(real_data):
    reasons = set()
    for code in ("IND", "CMR", "SEN", "WSM", "BRA", "CHN", "RUS", "MYS"):
        read = rubella.coverage(code, real_data / "who_sia_campaigns_2023.xlsx")
        reasons |= {row.reason.split(" '")[0] for row in read.account.left_out}
        assert all(0 <= c.coverage <= 1 and c.year >= 1990 for c in read.campaigns)
    assert {
        "the ages",
        "the campaign was only planned",
        "it is not clear which vaccine was given",
    } <= reasons


def test_a_campaign_for_one_sex(real_data):
    read = rubella.coverage("Chile", real_data / "who_sia_campaigns_2023.xlsx")
    assert [(c.sex, c.coverage) for c in read.campaigns if c.year == 2007] == [
        ("male", pytest.approx(0.92, abs=0.01))
    ]


def test_a_plan_from_files_can_be_saved_and_run_again(real_data, write):
    plan = rubella.plan(
        "IDN", draws=0, coverage=[real_data / WUENIC, real_data / "who_sia_campaigns_2023.xlsx"]
    )
    assert rubella.plan(write(plan.plan_file, "p.toml")).table.equals(plan.table)
