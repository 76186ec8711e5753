"""A model's equations with their indices left in, as a paper prints them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import sympy as sp

from rubella.base.errors import InputError
from rubella.model import expression
from rubella.model.expansion import Expansion
from rubella.model.functions import Summed
from rubella.model.indices import Piece, Reference, Subscript, Total, spaced
from rubella.model.model import IndexedForm

Renaming = Mapping[str, Subscript]


def indexed_form(expansion: Expansion) -> IndexedForm:
    file, writer = expansion.original, _Writer(expansion)
    try:
        equations = list(writer.table("equations")) or list(writer.from_flows())
        definitions = list(writer.table("define"))
    except InputError:  # it is only for show, and the report then has the equations one by one
        equations, definitions = [], []
    return IndexedForm(
        indices=expansion.indices,
        members={stem: tuple(names) for stem, names in expansion.members.items()},
        equations=tuple(equations),
        definitions=tuple(definitions),
        flows=tuple(file.items(("flows",), str)),
    )


class _Writer:
    def __init__(self, expansion: Expansion) -> None:
        self.expansion, self.indices, self.file = expansion, expansion.indices, expansion.original

    def formula(self, pieces: Sequence[Piece], renaming: Renaming) -> sp.Expr:
        meanings: dict[sp.Expr, sp.Expr] = {}

        def stand_in(piece: Piece) -> str:
            if isinstance(piece, Total):
                index = renaming.get(piece.index, Subscript(piece.index)).index
                meaning = Summed(self.formula(piece.pieces, renaming), sp.Symbol(index))
            elif isinstance(piece, Reference) and piece.subscripts:
                meaning = sp.Symbol(str(_renamed(piece, renaming)))
            elif isinstance(piece, Reference) and piece.stem in renaming:
                meaning = sp.Symbol(renaming[piece.stem].index) + renaming[piece.stem].offset
            else:
                return str(piece)
            meanings[symbol := sp.Symbol(f"_{len(meanings)}_")] = meaning
            return str(symbol.name)

        text = spaced(pieces, stand_in)
        declared = {*self.indices.labels, *(s.name for s in meanings)}
        for table in ("initial", "parameters", "define"):
            declared |= set(map(expression.normalize, self.expansion.file.data.get(table, ())))
        return expression.parse(text, declared).xreplace(meanings)

    def table(self, name: str) -> Iterator[tuple[str, sp.Expr]]:
        for written, reference in self.expansion.keys((name,)):
            given = self.file.data[name][written]
            given = given.get("value") if isinstance(given, dict) else given
            if isinstance(given, str):
                pieces = self.indices.pieces(given, tuple(reference.indices))
                yield str(reference), self.formula(pieces, {})
            elif name == "equations":
                raise InputError("this equation is not one formula")

    def from_flows(self) -> Iterator[tuple[str, sp.Expr]]:
        flows = [self.expansion.flow_parts(line) for line in self.file.items(("flows",), str)]
        for stem in dict.fromkeys(
            reference.stem for _, reference in self.expansion.keys(("initial",))
        ):
            shape = self.indices.shapes.get(stem, ())
            if not all(shape) or len(set(shape)) < len(shape):
                raise InputError("this compartment has no one index")
            terms = [
                sign * self._term(end, shape, *flow)
                for flow in filter(None, flows)
                for sign, end in zip((-1, 1), flow[0], strict=True)
                if end and end.stem == stem
            ]
            yield str(Reference(stem, tuple(map(Subscript, shape)))), sp.Add(*terms)

    def _term(
        self,
        end: Reference,
        shape: tuple[str, ...],
        ends: list[Reference | None],
        rate: str,
        indices: list[str],
    ) -> sp.Expr:
        """The flow as the compartment with these indices sees it."""
        renaming, conditions = dict[str, Subscript](), list[str]()
        for subscript, own in zip(end.subscripts, shape, strict=True):
            if subscript.label:
                conditions.append(f"{own} = {subscript.label}")
            elif subscript.index in renaming:
                raise InputError("an index is repeated")
            else:
                renaming[subscript.index] = Subscript(own, -subscript.offset)
        # Any other use of the compartment's own index names gets another name of the same set.
        for own in (own for own in shape if own not in renaming):
            taken = {*shape, *(s.index for s in renaming.values())}
            spare = [i for i in renaming if i not in taken and self.indices.sets[i] == self.indices.sets[own]]  # fmt: skip
            renaming[own] = Subscript(spare[0] if spare else f"{own}'")
        for other in (other for other in ends if other and other is not end):
            for old, new in zip(
                other.subscripts, _renamed(other, renaming).subscripts, strict=True
            ):
                labels = self.indices.labels.get(old.index, ())
                beyond = labels[-new.offset :] if new.offset > 0 else labels[: -new.offset]
                conditions += [f"{new.index} ≠ {label}" for label in beyond if new.offset]
        term = self.formula(self.indices.pieces(rate, tuple(indices)), renaming)
        term *= sp.Mul(*(sp.Symbol(f"1[{condition}]") for condition in conditions))
        for index in (index for index in indices if index not in end.indices):
            term = Summed(term, sp.Symbol(renaming.get(index, Subscript(index)).index))
        return term


def _renamed(reference: Reference, renaming: Renaming) -> Reference:
    def moved(old: Subscript) -> Subscript:
        new = renaming.get(old.index)
        return Subscript(new.index, new.offset + old.offset) if new else old

    return replace(reference, subscripts=tuple(map(moved, reference.subscripts)))
