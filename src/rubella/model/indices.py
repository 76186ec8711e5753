"""Indices, such as the a of S[a]: their sets, and formulas written out over them."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from rubella.base.errors import InputError, shorten, suggest
from rubella.base.toml_reader import NESTING_LIMIT
from rubella.model.expression import normalize

WRITTEN_LIMIT = 200_000
"""Names and numbers in all formulas, once the indices are written out."""
_PIECE = re.compile(
    r"(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
    r"|(?P<name>[^\W\d]\w*)(?:\s*\[(?P<subscripts>[^\[\]]*)\])?|(?P<mark>\S)"
)
_NEIGHBOUR = re.compile(r"(\w+)\s*([-+])\s*(\d{1,4})")
Binding = Mapping[str, int]
"""The place of each index in its set, from 0."""


@dataclass(frozen=True)
class Subscript:
    """An index and a step from it, or one fixed label."""

    index: str = ""
    offset: int = 0
    label: str = ""

    def __str__(self) -> str:
        step = f" {'+' if self.offset > 0 else '-'} {abs(self.offset)}" if self.offset else ""
        return self.label or self.index + step


@dataclass(frozen=True)
class Reference:
    stem: str
    subscripts: tuple[Subscript, ...] = ()

    @property
    def indices(self) -> list[str]:
        return list(dict.fromkeys(s.index for s in self.subscripts if s.index))

    def __str__(self) -> str:
        inside = ", ".join(map(str, self.subscripts))
        return f"{self.stem}[{inside}]" if inside else self.stem


@dataclass(frozen=True)
class Total:
    """sum(pieces, index)."""

    pieces: tuple[Piece, ...]
    index: str


Piece = str | Reference | Total


def label_of(written: object) -> str:
    """As it stands in a name: 0-4 is 0_4, and 75+ is 75plus."""
    return re.sub(r"\W+", "_", normalize(str(written)).replace("+", "plus")).strip("_")


@dataclass(frozen=True, eq=False)
class Indices:
    labels: Mapping[str, tuple[str, ...]]
    sets: Mapping[str, str]
    """The first name of the set that each index runs over."""
    shapes: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """For each indexed name, the index of each of its places. Blank where only labels were given."""

    def bindings(self, indices: Sequence[str]) -> Iterator[dict[str, int]]:
        for places in itertools.product(*(range(len(self.labels[i])) for i in indices)):
            yield dict(zip(indices, places, strict=True))

    def count(self, indices: Iterable[str]) -> int:
        found = 1
        for index in indices:
            found *= len(self.labels[index])
        return found

    def reference(self, text: str) -> Reference:
        match = _PIECE.fullmatch(normalize(text))
        if not match or not match["name"]:
            return Reference(text)
        if match["subscripts"] is None:
            return Reference(match["name"])
        return Reference(match["name"], tuple(map(self._subscript, match["subscripts"].split(","))))

    def _subscript(self, written: str) -> Subscript:
        text = written.strip()
        if text in self.labels:
            return Subscript(text)
        if (step := _NEIGHBOUR.fullmatch(text)) and step[1] in self.labels:
            return Subscript(step[1], int(step[2] + step[3]))
        label = label_of(text)
        if not (label.isdecimal() or any(label in labels for labels in self.labels.values())):
            raise InputError(
                f"unknown index '{shorten(text)}'",
                f"{suggest(text, self.labels)} Indices are listed under [index].",
            )
        return Subscript(label=label)

    def check(self, reference: Reference, bound: Iterable[str]) -> None:
        stem, shape = reference.stem, self.shapes.get(reference.stem)
        if shape is None and reference.subscripts:
            raise InputError(
                f"{shorten(str(reference))} has an index, but no '{shorten(stem)}' is declared with one",
                suggest(stem, self.shapes),
            )
        if shape is not None and len(shape) != len(reference.subscripts):
            usual = f"{stem}[{', '.join(index or '…' for index in shape)}]"
            raise InputError(
                f"'{stem}' takes {len(shape)} index(es), not {len(reference.subscripts)}",
                f"Write {usual}, or for its total sum({usual}, {shape[0] or '…'}).",
            )
        for subscript, own in zip(reference.subscripts, shape or (), strict=True):
            if subscript.index and subscript.index not in bound:
                raise unbound(subscript.index)
            if subscript.index and own and self.sets[subscript.index] != self.sets[own]:
                raise InputError(
                    f"in {reference}, '{subscript.index}' runs over another set than '{own}'",
                    f'For a second name of that set, write {subscript.index} = "{own}" under [index].',
                )

    def name(self, reference: Reference, binding: Binding) -> str | None:
        """None where a neighbour lies past either end."""
        parts, shape = [reference.stem], self.shapes.get(reference.stem, ())
        for subscript, own in zip(reference.subscripts, shape, strict=True):
            if subscript.label:
                parts.append(self._fixed(subscript.label, own))
                continue
            labels, place = (
                self.labels[subscript.index],
                binding[subscript.index] + subscript.offset,
            )
            if not 0 <= place < len(labels):
                return None
            parts.append(labels[place])
        return "_".join(parts)

    def _fixed(self, label: str, index: str) -> str:
        if not index or label in self.labels[index]:
            return label
        if label.isdecimal() and len(label) < 6 and 1 <= int(label) <= len(self.labels[index]):
            return self.labels[index][int(label) - 1]
        raise InputError(f"'{index}' has no '{shorten(label)}'", suggest(label, self.labels[index]))

    @lru_cache(maxsize=1024)  # noqa: B019  (a formula is written out once for each binding)
    def pieces(self, text: str, bound: tuple[str, ...]) -> tuple[Piece, ...]:
        """A formula's parts, checked. `bound` are the indices that the line runs over."""
        matches = list(_PIECE.finditer(normalize(text)))
        found = self._parts(matches, 0)
        self._check_all(found, set(bound))
        return found

    def _parts(self, matches: list[re.Match[str]], depth: int) -> tuple[Piece, ...]:
        found, place = list[Piece](), 0
        while place < len(matches):
            match, place = matches[place], place + 1
            if match.group() == "sum" and [m.group() for m in matches[place : place + 1]] == ["("]:
                arguments, place = _arguments(matches, place)
                found.append(self._total(arguments, depth))
            elif match["name"]:
                found.append(self.reference(match.group()))
            else:
                found.append(match.group())
        return tuple(found)

    def _total(self, arguments: list[list[re.Match[str]]], depth: int) -> Total:
        body, *rest = arguments
        names = ["".join(match.group() for match in argument) for argument in rest]
        if not body or not names or depth > NESTING_LIMIT // 10:
            raise InputError("sum takes a formula and its index", "Write sum(I[b], b).")
        pieces = self._parts(body, depth + 1)
        for name in names:
            if name not in self.labels:
                raise InputError(f"unknown index '{shorten(name)}'", suggest(name, self.labels))
            pieces = (total := Total(pieces, name),)
        return total

    def _check_all(self, pieces: Iterable[Piece], bound: set[str]) -> None:
        for piece in pieces:
            if isinstance(piece, Total):
                if piece.index in bound:
                    raise InputError(
                        f"the sum runs over '{piece.index}', which the line already uses",
                        f'Give the set a second name under [index], as b = "{piece.index}", and sum over that.',
                    )
                self._check_all(piece.pieces, bound | {piece.index})
            elif isinstance(piece, Reference):
                if piece.stem in self.labels and piece.stem not in bound:
                    raise unbound(piece.stem)
                self.check(piece, bound)

    def size(self, pieces: Iterable[Piece]) -> int:
        return sum(
            self.size(piece.pieces) * len(self.labels[piece.index])
            if isinstance(piece, Total)
            else isinstance(piece, Reference) or piece[0].isdecimal()
            for piece in pieces
        )

    def written_out(self, pieces: Iterable[Piece], binding: Binding) -> str:
        """An index alone is its place, from 1. What lies past either end is 0."""

        def text(piece: Piece) -> str:
            if isinstance(piece, Total):
                inner = ({**binding, **one} for one in self.bindings([piece.index]))
                return f"({' + '.join(f'({self.written_out(piece.pieces, b)})' for b in inner)})"
            if isinstance(piece, Reference) and piece.stem in binding:
                return str(binding[piece.stem] + 1)
            return piece if isinstance(piece, str) else self.name(piece, binding) or "0"

        return spaced(pieces, text)

    def formula(self, text: str) -> str:
        """One that stands outside the file's lines, where a bare name is a total."""
        pieces = self._parts(list(_PIECE.finditer(normalize(text))), 0)
        if not any(isinstance(p, Total) or getattr(p, "subscripts", ()) for p in pieces):
            return text
        pieces = self.pieces(text, ())
        check_size(self.size(pieces))
        return self.written_out(pieces, {})


def spaced(pieces: Iterable[Piece], text: Callable[[Piece], str]) -> str:
    """Marks stay together, as in <= and **."""
    return "".join(
        p if isinstance(p, str) and not p[-1].isdecimal() else f" {text(p)} " for p in pieces
    )


def _arguments(matches: list[re.Match[str]], opening: int) -> tuple[list[list[re.Match[str]]], int]:
    found, depth = [list[re.Match[str]]()], 0
    for place in range(opening + 1, len(matches)):
        mark = matches[place].group()
        if not depth and mark == ")":
            return found, place + 1
        depth += (mark in ("(", "[")) - (mark in (")", "]"))
        if not depth and mark == ",":
            found.append([])
        else:
            found[-1].append(matches[place])
    raise InputError("a bracket is never closed", "Add the missing ')'.")


def unbound(index: str) -> InputError:
    return InputError(
        f"the index '{index}' is unbound",
        f"Use it on the left of the line, or add it up with sum(..., {index}).",
    )


def check_size(size: int) -> None:
    if size > WRITTEN_LIMIT:
        raise InputError(
            f"with its indices written out, the model has over {WRITTEN_LIMIT:,} names and numbers in its formulas",
            "Use fewer groups, or name a sum that is repeated under [define].",
        )
