"""The headers by which columns are recognised, in English and Indonesian."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache
from typing import Any

from rubella.tables.cells import Percent

_HEADERS = {
    "age": "age, ages, age group, age groups, agegroup, agegrp, age grp, age range, age band, age bin, age5, age class, age years, "
    "age months, age mo, age yr, age yrs, age in years, age in months, umur, usia, kelompok umur, "
    "kelompok usia, golongan umur, umur tahun, umur bulan",
    "min_age": "min age, age min, age from, from age, age first, age lower, lower age, age start, "
    "agegrpstart, age low, umur min, umur awal, usia awal, umur dari",
    "max_age": "max age, age max, age to, to age, age last, age upper, upper age, age end, age high, "
    "umur maks, umur akhir, usia akhir, umur sampai",
    "age_unit": "age unit, age units, unit of age, satuan umur, satuan usia",
    "positive": "n seropositive, number seropositive, pos, positive, positives, seropositive, seropositives, n pos, npos, n positive, "
    "no positive, number positive, igg positive, positif, seropositif, jumlah positif",
    "negative": "n seronegative, number seronegative, neg, negative, negatives, seronegative, seronegatives, n neg, nneg, n negative, "
    "no negative, number negative, igg negative, negatif, seronegatif, jumlah negatif",
    "equivocal": "equivocal, indeterminate, borderline, inconclusive, ekuivokal, meragukan",
    "total": "n sample, n samples, tot, total, totals, n, tested, n tested, no tested, number tested, total tested, n total, "
    "sample size, samples, jumlah, diperiksa, jumlah diperiksa, sampel, jumlah sampel",
    "date": "date, dates, week ending, report date, onset date, start date, tanggal, tgl, tanggal mulai",
    "time": "time, t, waktu",
    "day": "day, days, hari, hari ke",
    "week": "week, weeks, epi week, epiweek, minggu, minggu ke, pekan",
    "month": "month, months, bulan",
    "year": "year, years, yr, tahun, thn, survey year, year of survey, tsur, tahun survei, "
    "fiscal year, financial year, fy, tahun anggaran, tahun fiskal",
    "period": "period, time period, periode, reference period",
    "cases": "cases, case, count, counts, incidence, prevalence, new cases, reported, reported cases, "
    "observed, value, kasus, kasus baru, jumlah kasus, jumlah",
    "confirmed": "confirmed, confirmed cases, total confirmed, konfirmasi, kasus konfirmasi, terkonfirmasi",
    "rubella": "rubella, rubella cases, rubella total, total rubella, confirmed rubella, rubella confirmed, "
    "lab confirmed rubella, reported rubella, rubela, kasus rubela, kasus rubella",
    "measles": "measles, measles cases, measles total, total measles, confirmed measles, measles confirmed, "
    "reported measles, campak, kasus campak",
    "discarded": "discarded, discarded cases, discard, kasus discarded",
    "crs": "crs, crs cases, crs total, reported crs, confirmed crs, congenital rubella syndrome, "
    "congenital rubella, congenital rubella cases, congenital rubella syndrome total, kasus crs, sindrom rubela kongenital",
    "disease": "disease, penyakit",
    "indicator": "indicator, indicator name, series, series name, indikator",
    "unit": "unit, units, satuan",
    "code": "iso3, iso3c, iso 3 code, iso2, iso2c, iso, iso3 code, iso code, code, country code, kode",
    "country": "country, country name, countryname, country or area, country area, name, location, entity, countries, negara, "
    "country region",
    "region": "region, regions, region name, province, provinces, province name, state, states, state name, district, "
    "districts, district name, county, lga, area, name, admin1, adm1, admin1name, adm1 name, admin2, adm2, adm2 name, "
    "provinsi, propinsi, nama provinsi, kabupaten, kabupaten kota, kab kota, nama kabupaten, nama kabupaten kota, "
    "wilayah, nama wilayah, daerah, nama",
    "births": "births, live births, annual births, births a year, births per year, kelahiran, jumlah kelahiran, "
    "lahir hidup, kelahiran hidup, jumlah lahir hidup",
    "longitude": "longitude, lon, long, lng, bujur",
    "latitude": "latitude, lat, lintang",
    "coverage": "coverage, reached percent, percent reached, rcv1, mr1, first dose, dose 1, dose1, "
    "cakupan, cakupan imunisasi, dosis 1",
    "second": "rcv2, mcv2, mr2, second dose, dose 2, dose2, dosis 2",
    "dose": "dose, dosis",
    "vaccine": "vaccine, antigen, intervention, vaksin",
    "category": "coverage category",
    "activity": "activity, activity type, type, jenis, kegiatan, jenis kegiatan",
    "extent": "extent, skala",
    "status": "status, implementation status",
    "target": "target, target population, sasaran",
    "reached": "reached, reached population, number reached, tercapai",
    "survey": "survey result, survey results, survey coverage, coverage survey result, cakupan survei, hasil survei",
    "introduced": "introduced",
    "round": "round",
    "comment": "areas comments, comments, comment, notes, keterangan",
    "sex": "sex, gender, jenis kelamin",
    "scenario": "scenario, skenario",
    "population": "population, pop, poptotal, people, persons, total, value, count, penduduk, populasi, "
    "jumlah penduduk, jumlah",
    "female": "female, females, women, popfemale, f, perempuan, wanita, p",
    "male": "male, males, men, popmale, m, laki laki, pria, l",
    "fertility": "asfr, pasfr, percentasfr, fertility, fertility rate, share, value, kelahiran",
    "contactor": "contactor, age contactor, participant age, age of participant, part age, age group, age, from",
    "contactee": "contactee, age contactee, contact age, age of contact, contact age group, cnt age, to",
    "contacts": "contacts, mean contacts, number of contacts, value, kontak",
}
HEADERS = {role: frozenset(words.split(", ")) for role, words in _HEADERS.items()}
TOTALS = re.compile(r"(grand |sub ?)?(total|jumlah|sum|all|overall|tfr|semua|seluruh\w*)\b", re.I)
_UNITS = re.compile(
    r" (in |dalam )?(percent|persen|pct|fraction|years?|yrs?|months?|mos?|mths?|days?|weeks?|wks?|tahun|thn|bulan|bln|minggu|hari|n|"
    r"thousands?|millions?|(ribu|ribuan|juta)( jiwa| orang)?|jiwa|orang|000s?)$"
)
_YEARS = re.compile(
    r"(?:fy|ta|yr|year|tahun|[xy])? ?((?:19|20|21)\d\d)(?: ?[/–-] ?(\d\d|\d{4}))?(?: \[yr\d{4}\])?"
)
_FEMALE = frozenset({"female", "females", "woman", "women", "girl", "girls", "perempuan", "wanita"})
_MALE = frozenset({"male", "males", "man", "men", "boy", "boys", "laki", "lakilaki", "pria"})


def text_of(cell: Any) -> str:
    """A cell as it would be typed: 2024, not 2024.0."""
    if isinstance(cell, float) and cell.is_integer() and not isinstance(cell, Percent):
        return str(int(cell))
    return str(cell).strip()


@lru_cache(maxsize=4096, typed=True)
def key(cell: Any) -> str:
    """Text without case, accents or punctuation."""
    text = unicodedata.normalize("NFKD", text_of(cell)[:200].replace("%", " percent ")).casefold()
    return " ".join(
        re.findall(r"[^\W_]+", "".join(c for c in text if not unicodedata.combining(c)))
    )


def words_of(text: Any) -> set[str]:
    """Also of a long title."""
    return {word for part in text_of(text).split() for word in key(part).split()}


@lru_cache(maxsize=16384)
def names_role(header: str, role: str) -> bool:
    """Whether a header's key is one of a role's: alone, with a unit after it, or in two languages."""
    if role in ("reached", "negative", "total", "equivocal") and "percent" in header.split():
        return False
    if role in ("coverage", "second"):  # as in 'Cakupan MR2 (%)'
        header = re.sub(r"^(cakupan|coverage) (?=\w+ ?\d)|(?<=\d) coverage", "", header)
    known, words = HEADERS[role], header.split()

    def is_known(text: str) -> bool:
        return text in known or _UNITS.sub("", text) in known

    halves = ((" ".join(words[:i]), " ".join(words[i:])) for i in range(1, min(len(words), 6)))
    return is_known(header) or any(is_known(a) and is_known(b) for a, b in halves)


@lru_cache(maxsize=4096, typed=True)
def years_spanned(cell: Any) -> tuple[int, int] | None:
    """The first and last year of 2018, 2018/19 or 2015-2020."""
    if not (match := _YEARS.fullmatch(text_of(cell)[:40].casefold())):
        return None
    first = int(match[1])
    if match[2] is None:
        return first, first
    last = int(match[2]) if len(match[2]) == 4 else first + (int(match[2]) - first) % 100
    return (first, last) if 0 < last - first <= (10 if len(match[2]) == 4 else 1) else None


def sex_named(text: str) -> str:
    """By whole words. A single letter counts only on its own."""
    words = words_of(text)
    female, male = (
        bool(words & _FEMALE) or words in ({"f"}, {"p"}),
        bool(words & _MALE) or words in ({"m"}, {"l"}),
    )
    return "both" if female == male else "female" if female else "male"
