"""SBML's mathematics as text in the model language."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from rubella.base.errors import InputError, shorten
from rubella.base.toml_reader import NESTING_LIMIT
from rubella.model.expression import LENGTH_LIMIT
from rubella.model.sbml import library

_JOINED = {
    "PLUS": (" + ", "0"),
    "TIMES": (" * ", "1"),
    "LOGICAL_AND": (" and ", "1 > 0"),
    "LOGICAL_OR": (" or ", "0 > 1"),
}
_COMPARED = {"LT": "{0} < {1}", "LEQ": "{0} <= {1}", "GT": "{0} > {1}", "GEQ": "{0} >= {1}", "EQ": "{0} >= {1} and {0} <= {1}", "NEQ": "{0} > {1} or {0} < {1}"}  # fmt: skip
_FORMS = {
    **{
        f"FUNCTION_{name.upper()}": name + "({0})"
        for name in ("exp", "ln", "sin", "cos", "tan", "tanh", "abs", "floor")
    },
    "DIVIDE": "{0} / {1}",
    "POWER": "{0} ^ {1}",
    "FUNCTION_POWER": "{0} ^ {1}",
    "FUNCTION_ROOT": "{1} ^ (1 / {0})",
    "FUNCTION_LOG": "ln({1}) / ln({0})",
    "FUNCTION_CEILING": "-floor(-{0})",
    "FUNCTION_SINH": "(exp({0}) - exp(-{0})) / 2",
    "FUNCTION_COSH": "(exp({0}) + exp(-{0})) / 2",
    "LOGICAL_NOT": "piecewise({0}, 0, 1) > 0.5",
    "NAME_TIME": "t",
    "CONSTANT_E": "exp(1)",
    "CONSTANT_TRUE": "1 > 0",
    "CONSTANT_FALSE": "0 > 1",
}


def unsupported(construct: str) -> InputError:
    return InputError(
        f"{construct} is not supported", "Remove or rewrite it; nothing is left out silently."
    )


class Translator:
    def __init__(self, model: Any, names: Mapping[str, str]) -> None:
        self.functions = {f.getId(): f for f in model.getListOfFunctionDefinitions()}
        self.names = names
        self.kinds = {
            value: name[4:] for name, value in vars(library()).items() if name.startswith("AST_")
        }

    def kind(self, node: Any) -> str:
        return self.kinds.get(node.getType(), "")

    def text(self, node: Any, local: Mapping[str, str] | None = None, depth: int = 0) -> str:
        """Always in brackets, unless it is one name or number."""
        if node is None:
            raise InputError("a formula is missing")
        if depth > NESTING_LIMIT:
            raise InputError(f"a formula has more than {NESTING_LIMIT} levels of nesting")
        kind, name = self.kind(node), node.getName()
        if node.isNumber():
            if not math.isfinite(value := node.getValue()):
                raise unsupported(f"the number {value}")
            return (
                f"({node.getNumerator()} / {node.getDenominator()})"
                if kind == "RATIONAL"
                else f"({value!r})"
            )
        if kind == "NAME":
            if (known := (local or {}).get(name) or self.names.get(name)) is None:
                raise InputError(
                    f"'{shorten(name)}' is not a species, parameter, compartment or reaction"
                )
            return known
        parts = [self.text(child, local, depth + 1) for child in self._children(node)]
        if len(text := self._combined(kind, name, parts, depth)) > LENGTH_LIMIT:
            raise InputError(
                f"a formula is longer than {LENGTH_LIMIT:,} characters once written out"
            )
        return f"({text})"

    def _children(self, node: Any) -> list[Any]:
        """libSBML nests a long sum in pairs, which would pass the limit on depth."""
        waiting, found = [node], []
        while waiting:
            current = waiting.pop()
            if current is node or (
                self.kind(node) in _JOINED and current.getType() == node.getType()
            ):
                waiting += [current.getChild(i) for i in reversed(range(current.getNumChildren()))]
            else:
                found.append(current)
        return found

    def _combined(self, kind: str, name: str | None, parts: list[str], depth: int) -> str:
        if kind in _JOINED:
            return _JOINED[kind][0].join(parts) or _JOINED[kind][1]
        if kind == "MINUS":
            return f"-{parts[0]}" if len(parts) == 1 else " - ".join(parts)
        if form := _COMPARED.get(kind.removeprefix("RELATIONAL_")):
            return " and ".join(f"({form.format(a, b)})" for a, b in pairwise(parts))
        if kind in ("FUNCTION_MIN", "FUNCTION_MAX"):
            return f"{kind[-3:].lower()}({', '.join(parts * 2 if len(parts) == 1 else parts)})"
        if kind == "FUNCTION_PIECEWISE":
            if len(parts) % 2 == 0:
                raise unsupported("a piecewise formula with no 'otherwise'")
            pairs = [
                f"{test}, {value}" for value, test in zip(parts[::2], parts[1::2], strict=False)
            ]
            return f"piecewise({', '.join([*pairs, parts[-1]])})" if pairs else parts[0]
        if kind == "CONSTANT_PI":
            return repr(math.pi) if "pi" in self.names.values() else "pi"
        if kind == "FUNCTION" and (function := self.functions.get(name)):
            arguments = [
                function.getArgument(i).getName() for i in range(function.getNumArguments())
            ]
            if len(arguments) == len(parts):
                return self.text(
                    function.getBody(), dict(zip(arguments, parts, strict=True)), depth + 1
                )
        elif kind in _FORMS and f"{{{len(parts)}}}" not in _FORMS[kind]:
            return _FORMS[kind].format(*parts)
        described = (
            kind.removeprefix("FUNCTION_").lower()
            if kind != "FUNCTION"
            else f"{name} with {len(parts)} arguments"
        )
        raise unsupported(f"the function '{shorten(described)}'")
