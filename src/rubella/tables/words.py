"""The headers by which columns are recognised, in English and Indonesian."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache
from typing import Any

_HEADERS = {
    "age": "age, ages, age group, agegroup, agegrp, age grp, age range, age band, age class, age years, "
    "age months, age mo, age yr, age yrs, age in years, age in months, age range verbatim, umur, usia, kelompok umur, "
    "kelompok usia, golongan umur, umur tahun, umur bulan",
    "min_age": "min age, age min, age from, from age, age first, age lower, lower age, age start, "
    "agegrpstart, age low, umur min, umur awal, usia awal, umur dari",
    "max_age": "max age, age max, age to, to age, age last, age upper, upper age, age end, age high, "
    "umur maks, umur akhir, usia akhir, umur sampai",
    "positive": "pos, positive, positives, seropositive, seropositives, n pos, npos, n positive, "
    "no positive, number positive, igg positive, positif, seropositif, jumlah positif",
    "negative": "neg, negative, negatives, seronegative, seronegatives, n neg, nneg, n negative, "
    "no negative, number negative, igg negative, negatif, seronegatif, jumlah negatif",
    "total": "tot, total, totals, n, tested, n tested, no tested, number tested, total tested, n total, "
    "sample size, samples, jumlah, diperiksa, jumlah diperiksa, sampel, jumlah sampel",
    "date": "date, dates, week ending, report date, onset date, start date, tanggal, tgl, tanggal mulai",
    "time": "time, t, waktu",
    "day": "day, days, hari, hari ke",
    "week": "week, weeks, epi week, epiweek, minggu, minggu ke, pekan",
    "month": "month, months, bulan",
    "year": "year, years, yr, tahun, thn",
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
    "code": "iso3, iso, iso3 code, iso code, code, country code, iso3 alpha code, kode",
    "country": "country, country name, name, location, entity, countries, negara, "
    "region subregion country or area, country region",
    "coverage": "coverage, reached percent, percent reached, rcv1, mr1, first dose, dose 1, dose1, "
    "cakupan, cakupan imunisasi, dosis 1",
    "second": "rcv2, mcv2, mr2, second dose, dose 2, dose2, dosis 2",
    "dose": "dose, dosis",
    "vaccine": "vaccine, antigen, intervention, vaksin",
    "category": "coverage category",
    "activity": "activity type, type, jenis",
    "extent": "extent, skala",
    "status": "status, implementation status",
    "target": "target, target population, sasaran",
    "reached": "reached, reached population, number reached, tercapai",
    "comment": "areas comments, comments, comment, notes, keterangan",
    "sex": "sex, gender, jenis kelamin",
    "scenario": "scenario, skenario",
    "population": "population, pop, poptotal, people, persons, total, value, count, penduduk, "
    "jumlah penduduk, jumlah",
    "female": "female, females, women, popfemale, f, perempuan, wanita, p",
    "male": "male, males, men, popmale, m, laki laki, pria, l",
    "fertility": "asfr, pasfr, percentasfr, fertility, share, value, kelahiran",
}
HEADERS = {role: frozenset(words.split(", ")) for role, words in _HEADERS.items()}
TOTALS = re.compile(r"(grand |sub ?)?(total|jumlah|sum|all|overall|tfr|semua|seluruh\w*)\b", re.I)
_UNITS = re.compile(
    r" ?\b(percent|persen|pct|fraction|years?|months?|days?|weeks?|tahun|thn|bulan|bln|hari|n|(in )?thousands?|ribu( jiwa)?|jiwa|000s?)$"
)


def text_of(cell: Any) -> str:
    """A cell as it would be typed: 2024, not 2024.0."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell).strip()


@lru_cache(maxsize=4096, typed=True)
def key(cell: Any) -> str:
    """Text without case, accents or punctuation."""
    text = unicodedata.normalize("NFKD", text_of(cell)[:200].replace("%", " percent ")).casefold()
    return " ".join(
        re.findall(r"[^\W_]+", "".join(c for c in text if not unicodedata.combining(c)))
    )


@lru_cache(maxsize=4096)
def names_role(header: str, role: str) -> bool:
    """Whether a header's key, with or without a unit after it, is one of a role's."""
    if role in ("reached", "negative", "total") and "percent" in header:
        return False
    if role in ("coverage", "second"):  # as in 'Cakupan MR2 (%)'
        header = re.sub(r"^(cakupan|coverage) (?=\w+ ?\d)|(?<=\d) coverage", "", header)
    return header in HEADERS[role] or _UNITS.sub("", header) in HEADERS[role]


def sex_named(word: str) -> str:
    if re.match(r"f$|female|wom[ae]n|girl|perempuan|wanita|p$", word):
        return "female"
    return "male" if re.match(r"m$|male|m[ae]n$|boy|laki|pria|l$", word) else "both"
