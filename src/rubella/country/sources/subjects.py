"""The vaccine, dose or disease that a header, cell or title names. Only whole words count."""

from __future__ import annotations

import re
from functools import lru_cache

from rubella.tables.words import key, words_of

RUBELLA, MEASLES, BOTH, OTHER = "rubella", "measles", "both", "other"
_RUBELLA = re.compile(r"rcv\d?|rubell?a\d?|rubeole")
_MEASLES = re.compile(r"(mcv|mv|mm|measles|campak)\d?|rougeole|sarampion|sarampo")
_BOTH = re.compile(r"(mr|mmr|mmrv|mrcv|mrv)\d?")
_OTHER = re.compile(
    r"(bcg|dtp|dpt|dtpcv|pol|polio|ipv|opv|hepb|hepbb|hb|hib|pcv|rota|rotac|rotavirus|yfv|hpv|menga|penta|"
    r"mumps|tetanus|diphtheria|pertussis|hepatitis|pneumococcal|influenza|covid|varicella)\d?"
)
_ORDINALS = {
    **dict.fromkeys(("first", "1st", "pertama"), 1),
    **dict.fromkeys(("second", "2nd", "kedua", "lanjutan", "booster", "baduta"), 2),
    **dict.fromkeys(("third", "3rd", "ketiga", "bias"), 3),
    **dict.fromkeys(("fourth", "4th"), 4),
}
_NUMBERED = re.compile(
    r"\b(?:rcv|mcv|mrcv|m?mrv?|rubell?a|measles|campak|dose|dosis(?: ke)?) ?([0-4])\b(?! (?:years?|months?|tahun|bulan|\d))"
    r"|\b([1-4]|two) doses?\b|^([0-4])$"
)
COVERAGE_WORDS = frozenset(
    {"coverage", "cakupan", "immunization", "immunisation", "imunisasi", "immunized", "vaccinated", "vaccination", "dose", "doses", "dosis"}
)  # fmt: skip
CASE_WORDS = frozenset({"cases", "kasus", "case", "confirmed", "discarded"})


@lru_cache(maxsize=4096)
def vaccine_named(text: str) -> str | None:
    words = words_of(text)
    rubella, measles, both, other = (
        any(map(pattern.fullmatch, words)) for pattern in (_RUBELLA, _MEASLES, _BOTH, _OTHER)
    )
    if both or (rubella and measles):
        return BOTH
    return RUBELLA if rubella else MEASLES if measles else OTHER if other else None


def protects(vaccine: str | None, disease: str) -> bool:
    """A table that names no vaccine is taken to be of the disease in hand."""
    return vaccine in (None, BOTH, disease)


def is_either_vaccine(text: str) -> bool:
    """As in 'Measles/MR', where some had one vaccine and some the other."""
    words = words_of(text)
    rubella, measles, both = (any(map(p.fullmatch, words)) for p in (_RUBELLA, _MEASLES, _BOTH))
    return measles and both and not rubella


@lru_cache(maxsize=4096)
def dose_named(text: str) -> int | None:
    """None if it names no dose, or several."""
    doses = {_ORDINALS[word] for word in words_of(text) & _ORDINALS.keys()}
    for line in text.split("\n"):
        doses |= {int("".join(m).replace("two", "2")) for m in _NUMBERED.findall(key(line))}
    return doses.pop() if len(doses) == 1 else None


@lru_cache(maxsize=4096)
def illness_named(text: str) -> str | None:
    """What a count is of: crs, discarded, rubella, measles, both of these, or another disease."""
    words = words_of(text)
    if words & {"crs", "congenital", "kongenital"}:
        return "crs"
    return "discarded" if words & {"discarded", "discard"} else vaccine_named(text)
