"""The parts of a model file that do not change the model: sets, claims and figures."""

from __future__ import annotations

import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import sympy as sp

from rubella.base.errors import InputError, shorten, suggest
from rubella.base.toml_reader import Key, TomlFile, finite_number
from rubella.model import expression
from rubella.model.model import Claim, FigureRecipe, Model

# kind of figure: how many parameters it varies
FIGURE_KINDS = {
    "series": (0, 1),
    "diagram": (0,),
    "bifurcation": (1,),
    "boundary": (2,),
    "orbit": (0,),
}
STATES = ("disease_free", "endemic")
WORDS = {
    "bifurcation": ("transcritical", "fold", "hopf", "period-doubling", "torus", "pitchfork"),
    "trend": ("rises", "falls", "flat"),
}
_DIGITS = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"
_COMPLEX = re.compile(
    rf"(?P<real>[-+]?{_DIGITS})?(?:(?P<sign>[-+±]|^)(?P<imaginary>{_DIGITS})\*?[ij])?"
)


@dataclass(frozen=True)
class Written:
    """A number, and one unit in the last written digit of its real and imaginary parts."""

    value: complex
    unit: complex
    text: str


def read_sets(file: TomlFile, model: Model) -> dict[str, dict[str, float]]:
    return {name: _values(file, ("sets", name), model) for name in file.get(("sets",), dict, {})}


def _values(file: TomlFile, key: Key, model: Model) -> dict[str, float]:
    values = {}
    for written, raw in file.get(key, dict, {}).items():
        with file.at(*key, written):
            name = model.settable(written)
            is_text = isinstance(raw, str)
            values[name] = expression.parse_number(raw) if is_text else finite_number(raw, name)
            model.bounds(name).check(name, values[name])
    return values


def read_claims(file: TomlFile, model: Model) -> tuple[Claim, ...]:
    claims = []
    for index, table in enumerate(file.items(("claim",), dict)):
        key = ("claim", index)
        file.allow(key, ("source", "quantity", "says", "set", "use", "note"))
        for needed in ("quantity", "says"):
            if needed not in table:
                raise file.error(key, f"the claim has no '{needed}'", f"Add {needed} = ... to it.")
        with file.at(*key, "quantity"):
            quantity = _quantity(file.get((*key, "quantity"), str), model)
        with file.at(*key, "says"):
            says = _says(table["says"], quantity, model)
        if use := file.get((*key, "use"), str, ""):
            with file.at(*key, "use"):
                model.with_set(use)
        source = file.get((*key, "source"), str, f"claim {index + 1}")
        values, note = _values(file, (*key, "set"), model), file.get((*key, "note"), str, "")
        claims.append(Claim(source, quantity, says, use, values, note))
    return tuple(claims)


def _quantity(text: str, model: Model) -> str:
    quantity = re.sub(
        r"\w+\[.*?\]", lambda name: model.plain_name(name[0]), expression.normalize(text)
    )
    if quantity.lower() in ("r0", "r0_averaged"):
        return quantity.lower()
    at_states = [
        f"{state}.{name}" for state in STATES for name in (*model.initial, *model.definitions)
    ]
    known = ["r0", "r0_averaged", "final_size", "time_unit", *at_states]
    known += [f"{state}.{what}" for state in STATES for what in ("eigenvalues", "stable")]
    known += [f"equation.{name}" for name in model.compartments]
    known += [
        f"{w}.{p}" for w in ("threshold", "elasticity", "bifurcation") for p in model.parameters
    ]
    parts = quantity.split(".", 2)
    if parts[0] == "trend" and len(parts) == 3:
        model.parameter(parts[1])
        quantity_of_trend, known = parts[2], ["r0", *at_states]
    else:
        quantity_of_trend = quantity
    if quantity_of_trend not in known:
        raise InputError(f"unknown quantity '{shorten(text)}'", suggest(quantity_of_trend, known))
    return quantity


def _says(raw: Any, quantity: str, model: Model) -> Any:
    head = quantity.split(".")[0]
    if quantity.endswith(".stable"):
        if not isinstance(raw, bool):
            raise InputError("a claim of stability says true or false")
        return raw
    if head == "time_unit" or head in WORDS:
        if not isinstance(raw, str) or (head in WORDS and raw not in WORDS[head]):
            raise InputError("this claim says one word", suggest(str(raw), WORDS.get(head, ())))
        return raw
    if quantity.endswith(".eigenvalues"):
        if not isinstance(raw, list) or not raw:
            raise InputError("a claim of eigenvalues says a list", 'Write [-0.3, "-0.1 ± 0.2i"].')
        return tuple(value for item in raw for value in _numbers_or_formula(item, model))
    values = _numbers_or_formula(raw, model)
    if len(values) > 1 or (isinstance(values[0], Written) and values[0].value.imag):
        raise InputError("this claim says one real number or a formula")
    return values[0]


def _numbers_or_formula(raw: Any, model: Model) -> list[Written | sp.Expr]:
    if isinstance(raw, list) and len(raw) == 2:
        for part in raw:
            finite_number(part, "says")
        raw = f"{raw[0]}{Decimal(raw[1]):+}i"
    if not isinstance(raw, str):
        finite_number(raw, "says")
    text = expression.normalize(str(raw))
    text = re.sub(r"(?<=\d)\s*\*\s*10\s*\^\s*\(?([-+]?\d+)\)?$", r"e\1", text)
    match = _COMPLEX.fullmatch(text.replace(" ", ""))
    if not text or not match:
        return [model.parse(str(raw), "R0")]
    real, imaginary = Decimal(match["real"] or 0), Decimal(match["imaginary"] or 0)
    units = [10.0 ** min(int(part.as_tuple().exponent), 300) for part in (real, imaginary)]
    unit = complex(units[not match["real"]], units[bool(match["imaginary"])])
    signs = {"±": (1, -1), "-": (-1,)}.get(match["sign"], (1,))
    size = finite_number(imaginary, "says")
    return [
        Written(
            complex(finite_number(real, "says"), sign * size),
            unit,
            text.replace("±", "+" if sign > 0 else "-"),
        )
        for sign in signs
    ]


def read_figures(file: TomlFile, model: Model) -> tuple[FigureRecipe, ...]:
    figures = []
    for index in range(len(file.items(("figure",), dict))):
        key = ("figure", index)
        file.allow(key, ("title", "kind", "show", "use", "set", "vary", "until", "separate"))
        kind = file.get((*key, "kind"), str, "series")
        if kind not in FIGURE_KINDS:
            raise file.error((*key, "kind"), "unknown kind of figure", suggest(kind, FIGURE_KINDS))
        with file.at(*key, "show"):
            show = tuple(map(model.output, file.items((*key, "show"), str)))
        with file.at(*key, "use"):
            for name in (use := tuple(file.items((*key, "use"), str))):
                model.with_set(name)
        with file.at(*key, "vary"):
            vary = {
                model.parameter(name): tuple(file.items((*key, "vary", name), float))
                for name in file.get((*key, "vary"), dict, {})
            }
            if len(vary) not in FIGURE_KINDS[kind] or any(len(v) < 2 for v in vary.values()):
                raise InputError(
                    f"a {kind} figure varies {FIGURE_KINDS[kind][-1]} parameter(s)",
                    "Give each two or more values, as vary = { beta = [1, 5] }.",
                )
        figures.append(
            FigureRecipe(
                title=file.get((*key, "title"), str, f"Figure {index + 1}"),
                kind=kind,
                show=show,
                use=use,
                values=_values(file, (*key, "set"), model),
                vary=vary,
                until=file.get((*key, "until"), float),
                separate=file.get((*key, "separate"), bool, False),
            )
        )
    return tuple(figures)
