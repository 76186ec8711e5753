"""Regions' names across files. Only what is sure is matched."""

from __future__ import annotations

import difflib
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache

from rubella.base.errors import shorten
from rubella.tables.words import key

_SAME = {
    "kep": "kepulauan", "islands": "kepulauan", "kab": "kabupaten", "regency": "kabupaten",
    "city": "kota", "north": "utara", "south": "selatan", "east": "timur", "west": "barat",
    "central": "tengah", "southeast": "tenggara", "southwest": "barat daya", "st": "saint",
    "highland": "pegunungan", "java": "jawa", "sumatra": "sumatera", "di": "daerah istimewa",
}  # fmt: skip
_KINDS = frozenset({"province", "provinsi", "propinsi", "prov", "state", "region", "of", "the"})
_CODE = re.compile(r"^(?:\w+:){2,}|^[\[(]?\d[\d.]*[\])]?[\s.-]+(?=[^\W\d])")


def without_code(name: str) -> str:
    """AFRO:NIGERIA:AKWA_IBOM and '11. ACEH' lose what stands before the name."""
    return " ".join(_CODE.sub("", name).split()) or name


@lru_cache(maxsize=8192)
def spellings(name: str) -> tuple[str, ...]:
    """From the strictest to the loosest. Two names are the same if they share one."""
    exact = key(name) or name
    text = re.sub(r"\b(\w) (?=\w\b)", r"\1", key(without_code(name)))  # D.I. and N.T.T.
    words = [word for word in text.split() if word not in _KINDS] or text.split() or [name]
    joined = re.sub(r"\bsouth (east|west)\b", r"south\1", " ".join(words))
    usual = " ".join(sorted(" ".join(_SAME.get(w, w) for w in joined.split()).split()))
    # Numerals such as II and 11 differ from I and 1 by a doubled sign alone.
    single = "".join(w if len(w) < 5 else re.sub(r"([^\W\d])\1", r"\1", w) for w in words)
    return f"0 {exact}", f"1 {usual}", f"2 {single}"


class Names:
    """A list of places, each of which may have several names."""

    def __init__(self, places: Iterable[Sequence[str]] = ()) -> None:
        self.shown, self._places = list[str](), defaultdict[str, set[int]](set)
        for names in places:
            self.add(names)

    def add(self, names: Sequence[str]) -> int:
        for spelling in (spelling for name in names for spelling in spellings(name)):
            self._places[spelling].add(len(self.shown))
        self.shown.append(names[0])
        return len(self.shown) - 1

    def find(self, name: str) -> int | None:
        found = next((self._places[s] for s in spellings(name) if s in self._places), set())
        return min(found) if len(found) == 1 else None

    def find_each(self, names: Sequence[str]) -> list[int | None]:
        """Of one file's names. Where several fit one place, only one that is spelt as it is does."""
        found, rivals = [self.find(name) for name in names], defaultdict[int | None, int](int)
        for place in found:
            rivals[place] += 1
        return [
            place if rivals[place] == 1 or place in self._places.get(spellings(n)[0], ()) else None
            for n, place in zip(names, found, strict=True)
        ]

    def near(self, name: str, among: Iterable[int] | None = None) -> list[str]:
        places = range(len(self.shown)) if among is None else among
        known = {key(self.shown[place]): self.shown[place] for place in places}
        return [known[k] for k in difflib.get_close_matches(key(without_code(name)), known, 2, 0.7)]

    def with_suggestions(self, names: Sequence[str], among: Sequence[int] | None = None) -> str:
        """'Jawa Brat' (Jawa Barat?), 'Atlantis'."""

        def one(name: str) -> str:
            near = " / ".join(map(shorten, self.near(name, among)))
            return f"'{shorten(name)}'" + f" ({near}?)" * bool(near)

        return ", ".join(map(one, names[:40])) + f", … (+{len(names) - 40})" * (len(names) > 40)
