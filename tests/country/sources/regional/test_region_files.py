"""Regions' names, figures, links and outlines, as people write them."""

import json

import numpy as np
import pytest

import rubella
from rubella.country.plan.file_reader import read_request
from rubella.country.plan.user_data import gather
from rubella.country.population.demography import national
from rubella.country.sources.regional.names import Names

PLAIN = """region,population,births,dose 1,dose 2,campaign 2018
North,5200000,98000,41%,22%,8%
South,31000000,450000,93%,80%,98%
"""


def read(regions, country="IDN", **given):
    return gather(read_request(country, {"regions": regions, **given}))


def said(inputs):
    return " ".join(inputs.account.warnings)


def people(inputs, year=2025):
    return inputs.place.regions.sizes * national(inputs.request.code).people[year - 1950].sum()


def coverage(inputs):
    return {(f.dose, f.year): f.values.tolist() for f in inputs.place.coverage.figures}


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        "Provinsi;Jumlah Penduduk (Ribu);Kelahiran;Cakupan MR1 (%);Cakupan MR2 (%);Kampanye 2018 (%)\n"
        "North;5.200,0;98.000;41,0;22;8\nSouth;31.000,0;450.000;93,0;80;98\nJumlah;36.200,0;;;;\n",
        "No,Wilayah,Penduduk,Kelahiran,Dosis 1,Dosis 2,Kampanye 2018\n"
        "1,North,5200000,98000,0.41,0.22,0.08\n2,South,31000000,450000,0.93,0.8,0.98\n",
    ],
)
def test_english_and_indonesian_headers_say_the_same(write, text):
    found = read(write(text))
    assert found.place.regions.names == ("North", "South")
    assert people(found) == pytest.approx([5.2e6, 31e6])
    assert found.place.regions.births * national("IDN").births[75] == pytest.approx([98e3, 45e4])
    assert coverage(found) == {
        (1, None): [0.41, 0.93],
        (2, None): [0.22, 0.8],
        (0, 2018): [0.08, 0.98],
    }
    assert "do not add up to the nation: they hold 12.6%" in said(found)


def test_names_alone_take_the_known_populations_and_the_users_own_win(write):
    table = rubella.regions("Indonesia").table
    found = read(write("\n".join(["provinsi", *table["region"]])))
    assert people(found) == pytest.approx(table["population 2025"].to_numpy(float), abs=1)
    assert "add up" not in said(found) and "no coverage of their own" in said(found)
    mixed = read(write("region,population\nAceh,1000000\nJawa Barat,\n"))
    assert people(mixed) == pytest.approx([1e6, people(found)[8]])
    assert "left out: Bali, Banten" in said(mixed)


@pytest.mark.parametrize("rest", ["", ",,,,"])
def test_a_row_with_only_a_name_is_a_region(write, rest):
    text = f"region,population,births,dose 1,dose 2\nBali{rest}\nAceh,,,50%,\nRiau{rest}\nSource: BPS\n"
    assert read(write(text)).place.regions.names == ("Bali", "Aceh", "Riau")


def test_the_written_table_is_read_back_and_never_overwritten(run, tmp_path):
    assert run("regions", "Kenya")[0] == 0
    path = tmp_path / "rubella-output" / "kenya-regions.csv"
    regions = read(path, "KEN").place.regions
    assert len(regions) == 47 and regions.sizes.sum() == pytest.approx(1)
    assert "may have been filled in" in run("regions", "Kenya")[2]


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("KEP. RIAU", "Kepulauan Riau"),
        ("Prov. Riau", "Riau"),
        ("West Java", "Jawa Barat"),
        ("32. JAWA  BARAT", "Jawa Barat"),
        ("Southwest Papua", "Papua Barat Daya"),
        ("D.I. Yogyakarta", "Daerah Istimewa Yogyakarta"),
        ("AFRO:NIGERIA:AKWA_IBOM", "Akwa Ibom"),
        ("Nassarawa State", "Nasarawa"),
        ("Kab. Bogor", "Kabupaten Bogor"),
        *((unsure, None) for unsure in ("Bogor", "Jawa Brat", "Papua Barat", "Region II")),
    ],
)
def test_only_what_is_sure_is_matched(written, meant):
    known = "Kepulauan Riau,Riau,Jawa Barat,Papua Barat Daya,Daerah Istimewa Yogyakarta,Akwa Ibom,Nasarawa,Kabupaten Bogor,Kota Bogor,Region I"
    names = Names([name] for name in known.split(","))
    assert names.find(written) == (meant and names.shown.index(meant))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("region,dose 1\nJawa Brat,80%\nAtlantis,70%\n", r"'Jawa Brat' \(Jawa Barat.*'Atlantis'"),
        ("region,dose 1\nAceh,80%\nACEH,70%\n", "line 3: 'ACEH' has the same figure twice"),
        ("region,dose 1\nAceh,80%\nNAD,70%\n", "'Aceh' and 'NAD' are one place"),
        ("region,population\nA,5.5\nB,7.1\n", "population of 5.5"),
        ("region,population,births\nA,5000000,19\n", "not a rate"),
        ("region,dose 1\nAceh,81000\n", "not a coverage"),
        ("region,dose 1\nAceh,0.8\nBali,90\n", "fractions or per cent"),
        ("Aceh,80%\nBali,90%\n", "no header"),
        ("region,population\n" + "".join(f"R{n},1000\n" for n in range(1001)), "limit of 1,000"),
    ],
    ids=range(9),
)
def test_what_could_be_misread_is_refused(write, text, cause):
    with pytest.raises(rubella.InputError, match=cause):
        read(write(text))


def test_years_that_a_file_lacks_keep_the_distance_from_the_nation(write):
    place = read(write("region,dose 1 2022\nAceh,60%\nBali,97%\n")).place
    doses, _ = place.placed(place.history).coverages()
    odds = np.log(doses[0, 69:75] / (1 - doses[0, 69:75]))
    nation = place.history.doses[0].by_year()[69:75]
    assert doses[0, 72] == pytest.approx([0.6, 0.97])
    assert np.ptp(odds - np.log(nation / (1 - nation))[:, None], axis=0) == pytest.approx(
        0, abs=1e-9
    )


def test_links_are_shares_in_any_order(write):
    regions = write(PLAIN)
    links = write("from,South,North\nNORTH,2%,\nSouth,,0.5%\n", "links.csv")
    found = read(regions, links=links).place.regions.links
    assert found == pytest.approx(np.array([[0.98, 0.02], [0.005, 0.995]]))
    with pytest.raises(rubella.InputError, match="not counts of journeys"):
        read(regions, links=write("from,North,South\nNorth,0,3000\nSouth,2000,0\n", "links.csv"))


def square(name, x):
    ring = [[x, 0], [x + 1, 0], [x + 1, 1], [x, 1], [x, 0]]
    geometry = {"type": "Polygon", "coordinates": [ring]}
    return {"type": "Feature", "properties": {"code": 1, "label": name}, "geometry": geometry}


def test_a_map_says_what_it_lacks_and_what_it_adds(write):
    text = json.dumps({"features": [square("NORTH", 0), square("Suoth", 1)]})
    found = read(write(PLAIN), map=write(text, "map.geojson"))
    assert list(found.atlas.outlines.of_regions) == [0]
    assert "no outline for South" in said(found) and "'Suoth' (South?)" in said(found)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("{", "not JSON"), ("[]", "no list of features"), ('{"features": [3]}', "feature 1")],
)
def test_a_broken_map_is_refused(write, text, cause):
    with pytest.raises(rubella.InputError, match=cause):
        read(write(PLAIN), map=write(text, "map.geojson"))


def test_a_map_over_the_limit_is_refused_before_any_work(write):
    with (path := write("", "map.geojson")).open("wb") as file:
        file.truncate(101_000_000)
    with pytest.raises(rubella.InputError, match="100 MB"):
        read_request("IDN", {"regions": "unread.csv", "map": path})


def test_indonesias_census_coverage_and_map(real_data):
    folder = real_data / "indonesia"
    files = ["census_population_by_province.csv", "measles_infant_coverage_2013_15.csv"]
    given = {"reading": rubella.Reading(columns={"population": "ns"})}
    outlines = folder / "indonesia-38-provinces.geojson"
    found = read([folder / name for name in files], map=outlines, **given)
    names = found.place.regions.names
    assert len(names) == len(found.atlas.outlines.of_regions) == 34
    assert people(found, 2020).sum() == pytest.approx(270_203_917, rel=1e-6)
    assert coverage(found)[1, 2013][names.index("Aceh")] == 0.624
    assert np.isnan(coverage(found)[1, 2013][names.index("Kalimantan Utara")])
    for words in ("over 100%", "another vaccine", "drawn grey: 'Papua Tengah'"):
        assert words in said(found)
    with pytest.raises(rubella.InputError, match=r"(?s)'PAPUA SELATAN'.*split from Papua"):
        read([folder / files[0], folder / "bps_measles_ever_vaccinated_2025.csv"], **given)


def test_nigerias_states_from_four_publishers(real_data):
    files = (
        "grid3_population_by_state monthly_births_by_state ihme_mcv1_by_state_2000_19 ng1_mcv1_data"
    )
    found = read(
        [real_data / "nigeria" / f"{name}.csv" for name in files.split()],
        "NGA",
        map=real_data / "nigeria" / "nigeria-states.geojson",
        reading=rubella.Reading(columns={"births": "avg"}),
    )
    regions = found.place.regions
    assert len(regions) == len(found.atlas.outlines.of_regions) == 37
    assert people(found).sum() == pytest.approx(216.6e6, rel=1e-3)
    assert regions.births.sum() * national("NGA").births[70] == pytest.approx(6.0e6, rel=0.02)
    assert not np.isnan(list(coverage(found).values())).any()
    assert "do not add up" in said(found) and not found.place.history


@pytest.mark.parametrize(
    ("title", "is_dated"),
    [
        ("# Exported: 2018-08-08", False),
        ("Diunduh pada 8 Mei 2018", False),
        ("Survey of 2018", True),
    ],
)
def test_the_day_a_file_was_made_is_not_the_year_of_its_figures(write, title, is_dated):
    rows = "province,population,dose 1\nWest,85000000,60%\nEast,200000000,95%\n"
    plain, titled = (
        rubella.plan("IDN", regions=write(text), draws=0, years=1).table["crs"].tolist()
        for text in (rows, f"{title}\n{rows}")
    )
    assert (plain != titled) == is_dated
