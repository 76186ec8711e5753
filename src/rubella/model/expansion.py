"""Write a model file's indices out, so that no later layer knows of them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rubella.base.errors import InputError, shorten, suggest
from rubella.base.toml_reader import Key, TomlFile
from rubella.model import expression
from rubella.model.indices import Binding, Indices, Reference, check_size, label_of
from rubella.model.model import COMPARTMENT_LIMIT
from rubella.model.value_files import read_values

FLOW = re.compile(r"(?P<source>[^:]*?)->(?P<target>[^:]*):(?P<rate>.*)", re.DOTALL)
NAME_LIMIT = 12_000
_DECLARING = ("initial", "parameters", "define")


def read_indices(file: TomlFile) -> Indices:
    labels, sets = dict[str, tuple[str, ...]](), dict[str, str]()
    entries = {expression.normalize(k): (k, v) for k, v in file.get(("index",), dict).items()}
    for name, (key, given) in sorted(entries.items(), key=lambda item: isinstance(item[1][1], str)):
        with file.at("index", key):
            if not expression.is_name(name) or name in (*expression.CONSTANTS, *expression.KEYWORDS, *expression.FUNCTIONS, "sum"):  # fmt: skip
                raise InputError(f"'{shorten(name)}' cannot be an index", "Choose another name.")
            if isinstance(given, str) and (other := expression.normalize(given)) not in labels:
                raise InputError(f"unknown index '{shorten(given)}'", suggest(given, labels))
            sets[name] = sets[other] if isinstance(given, str) else name
            labels[name] = labels[other] if isinstance(given, str) else _labels(given, entries)
    return Indices(labels, sets)


def _labels(given: Any, indices: Any) -> tuple[str, ...]:
    count = len(given) if isinstance(given, list) else given if type(given) is int else 0
    if count > COMPARTMENT_LIMIT:
        raise InputError(f"an index of {count:,} is over the limit of {COMPARTMENT_LIMIT}")
    if count < 1:
        raise InputError(
            "an index is a count, a list of labels, or another index",
            'Write a = 16, a = ["young", "old"] or b = "a".',
        )
    labels = tuple(map(label_of, given if isinstance(given, list) else range(1, count + 1)))
    if not all(labels) or len(set(labels)) < count or set(labels) & set(indices):
        raise InputError("a label is empty, repeated, or the name of an index", "Rename it.")
    return labels


class Expansion:
    """`folder` is where files are looked for. Without one, none may be named."""

    def __init__(self, file: TomlFile, folder: Path | None) -> None:
        self.original, self.folder, self.indices = file, folder, read_indices(file)
        self.files: list[Path] = []
        self.members: dict[str, list[str]] = {}
        """The names that each indexed name stands for."""
        self._origins: dict[Key, Key] = {}
        self._size = 0
        self._declare()
        self.file = file.rewritten(self._data(), self._origins)

    def keys(self, table: Key) -> Iterator[tuple[str, Reference]]:
        for written in self.original.get(table, dict, {}):
            with self.original.at(*table, written):
                reference = self.indices.reference(written)
                if any(subscript.offset for subscript in reference.subscripts):
                    raise InputError(
                        "a neighbour cannot stand on the left", "Move it into the formula."
                    )
            yield written, reference

    def _declare(self) -> None:
        shapes, counts = self.indices.shapes, dict.fromkeys(_DECLARING, 0)
        for table in _DECLARING:
            for written, reference in self.keys((table,)):
                with self.original.at(table, written):
                    if reference.stem in self.indices.labels:
                        raise InputError(
                            f"'{reference.stem}' is already an index", "Rename one of them."
                        )
                    if own := tuple(subscript.index for subscript in reference.subscripts):
                        known = shapes.setdefault(reference.stem, own)
                        shapes[reference.stem] = tuple(a or b for a, b in zip(known, own + known[len(own) :], strict=False))  # fmt: skip
                    count = self.indices.count(reference.indices)
                    if table == "initial" and count > COMPARTMENT_LIMIT:
                        raise InputError(
                            f"{count:,} compartments is over the limit of {COMPARTMENT_LIMIT}"
                        )
                    counts[table] += count
                    if sum(counts.values()) > NAME_LIMIT:
                        raise InputError(f"with its indices written out, the model is over the limit of {NAME_LIMIT:,} names")  # fmt: skip

    def _data(self) -> dict[str, Any]:
        file = self.original
        data = {name: value for name, value in file.data.items() if name != "index"}
        for table in (*_DECLARING, "equations", "new_infections"):
            data |= {table: self._table((table,))} if table in data else {}
            if table == "initial" and (count := len(data.get(table, ()))) > COMPARTMENT_LIMIT:
                raise file.error(
                    (table,), f"{count} compartments is over the limit of {COMPARTMENT_LIMIT}"
                )
        data["define"] = data.get("define", {}) | self._totals(data)
        data["flows"] = list(self._flows())
        data["infected"] = list(self._infected())
        data["sets"] = {name: self._table(("sets", name)) for name in file.get(("sets",), dict, {})}
        for kind in ("event", "claim", "figure"):
            data[kind] = [
                entry | {"set": self._table((kind, number, "set"))} if "set" in entry else entry
                for number, entry in enumerate(file.items((kind,), dict))
            ]
        return data

    def _totals(self, data: dict[str, Any]) -> dict[str, str]:
        """The bare name is the sum over its indices, for figures and measures."""
        summed = {*data.get("initial", ()), *data.get("define", ())}
        return {
            stem: " + ".join(names)
            for stem, names in self.members.items()
            if summed.issuperset(names) and len(names) <= COMPARTMENT_LIMIT
        }

    def _table(self, table: Key) -> dict[str, Any]:
        """A line for some labels takes the place of a line for all."""
        found: dict[str, Any] = {}
        owners: dict[str, Reference] = {}
        for written, reference in self.keys(table):
            key = (*table, written)
            with self.original.at(*key):
                self.indices.check(reference, reference.indices)
                for binding, value in self._values(key, reference):
                    name = self.indices.name(reference, binding) or ""
                    if other := owners.get(name):
                        if other.stem != reference.stem or len(other.indices) == len(
                            reference.indices
                        ):
                            raise InputError(f"'{name}' is also given by {other}", "Give it once.")
                        if len(other.indices) < len(reference.indices):
                            continue
                    found[name], owners[name], self._origins[(*table, name)] = value, reference, key
        for name, reference in owners.items() if table[0] in _DECLARING else ():
            if reference.subscripts:
                self.members.setdefault(reference.stem, []).append(name)
        return found

    def _values(self, key: Key, reference: Reference) -> Iterator[tuple[Binding, Any]]:
        given, indices, more = self.original.get(key, object), reference.indices, None
        if isinstance(given, dict) and "file" in given:
            if "value" in given:
                raise InputError("both a file and a value are given", "Remove one.")
            more = {name: value for name, value in given.items() if name != "file"}
            given = self._from_file(self.original.get((*key, "file"), str), indices)
        elif isinstance(given, dict) and "value" in given:
            more, given = given, given["value"]
        if indices and isinstance(given, list):
            _check_shape(given, [len(self.indices.labels[index]) for index in indices], reference)
        elif isinstance(given, str):
            self._count(given, indices, self.indices.count(indices))
        for binding in self.indices.bindings(indices):
            value = given
            for index in indices if isinstance(given, list) else ():
                value = value[binding[index]]
            if isinstance(value, str):
                self._count(value, indices, isinstance(given, list))
                value = self.indices.written_out(
                    self.indices.pieces(value, tuple(indices)), binding
                )
            yield binding, value if more is None else more | {"value": value}

    def _count(self, formula: str, indices: list[str], times: int) -> None:
        self._size += times * self.indices.size(self.indices.pieces(formula, tuple(indices)))
        check_size(self._size)

    def _from_file(self, name: str, indices: list[str]) -> list[Any]:
        if self.folder is None:
            raise InputError(
                "a model that is given as text, as on the page, may not name a file",
                "Write the values in the model, as [[8, 2], [1, 4]].",
            )
        self.files.append(path := self.folder / name)
        if not path.is_file():
            raise InputError(
                f"there is no file '{shorten(name)}'", "Its path starts from the model file."
            )
        return read_values(path, [self.indices.labels[index] for index in indices])

    def flow_parts(self, line: str) -> tuple[list[Reference | None], str, list[str]] | None:
        """Its source and target, its rate, and the indices that it runs over."""
        if not (match := FLOW.fullmatch(expression.normalize(line))):
            return None
        ends = [self.indices.reference(end) if end.strip() else None for end in match.group(1, 2)]
        return ends, match["rate"], list(dict.fromkeys(i for e in ends if e for i in e.indices))

    def _flows(self) -> Iterator[str]:
        count = 0
        for number, line in enumerate(self.original.items(("flows",), str)):
            with self.original.at("flows", number):
                lines = list(self._flow(line))
            for written in lines:
                self._origins["flows", count] = "flows", number
                count += 1
                yield written

    def _flow(self, line: str) -> Iterator[str]:
        if not (parts := self.flow_parts(line)):
            yield line
            return
        ends, rate, indices = parts
        for end in filter(None, ends):
            self.indices.check(end, indices)
        self._count(rate, indices, self.indices.count(indices))
        pieces = self.indices.pieces(rate, tuple(indices))
        for binding in self.indices.bindings(indices):
            source, target = (self.indices.name(end, binding) if end else "" for end in ends)
            # Past either end, or from a patch to itself.
            if (
                source is not None
                and target is not None
                and (source != target or ends[0] == ends[1])
            ):
                yield f"{source} -> {target}: {self.indices.written_out(pieces, binding)}"

    def _infected(self) -> Iterator[str]:
        count = 0
        for number, written in enumerate(self.original.items(("infected",), str)):
            with self.original.at("infected", number):
                reference = self.indices.reference(written)
                names: Any = self.members.get(reference.stem, [written])
                if reference.subscripts:
                    self.indices.check(reference, reference.indices)
                    bindings = self.indices.bindings(reference.indices)
                    names = [self.indices.name(reference, binding) for binding in bindings]
            for name in filter(None, names):
                self._origins["infected", count] = "infected", number
                count += 1
                yield name


def _check_shape(given: list[Any], wanted: list[int], reference: Reference) -> None:
    def shape(value: Any) -> tuple[int, ...] | None:
        if not isinstance(value, list):
            return ()
        inner = set(map(shape, value)) or {()}
        only = inner.pop() if len(inner) == 1 else None
        return None if only is None else (len(value), *only)

    if (found := shape(given)) != tuple(wanted):
        has = "rows of different lengths" if found is None else " × ".join(map(str, found))
        raise InputError(
            f"{reference} must have the shape {' × '.join(map(str, wanted))}, and has {has}",
            "Give a value for each label, in a list for each row.",
        )
