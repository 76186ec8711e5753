"""Formulas as text in the model language, and as LaTeX."""

from __future__ import annotations

import re
import unicodedata
from decimal import Decimal
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from rubella.model.functions import Choose, Step, Summed

_GREEK = re.findall(
    r"\w+",
    """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau
    upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega""",
)
GREEK_LETTERS = {
    unicodedata.lookup(
        f"GREEK {'CAPITAL' if name[0].isupper() else 'SMALL'} LETTER "
        + name.upper().replace("LAMBDA", "LAMDA")
    ): name
    for name in _GREEK
}
_UNEQUAL = r"\neq"
_LAST = chr(0x10FFFF)
_NAMES = {
    "Step": "step",
    "Minimum": "min",
    "Maximum": "max",
    "Absolute": "abs",
    "Floor": "floor",
    "Modulo": "mod",
    "Choose": "piecewise",
    "Summed": "sum",
}


class Polynomial(sp.Function):
    """A variable and its coefficients, to be printed by falling powers."""

    @property
    def terms(self) -> list[sp.Expr]:
        variable, *coefficients = self.args
        return [c * variable**n for n, c in enumerate(coefficients[::-1])][::-1]


def to_text(formula: sp.Expr) -> str:
    """Text that a model file can take back."""
    return str(_TextPrinter().doprint(_as_written(formula))).replace("**", "^")


def to_latex(formula: sp.Expr) -> str:
    # Factors that are words would run together with only the printer's plain space between them.
    has_words = any(r"\math" in name_to_latex(s.name).split("_")[0] for s in formula.free_symbols)
    printer = _MathPrinter({"mul_symbol": r" \, "} if has_words else {})
    return str(printer.doprint(_as_written(formula)))


def name_to_latex(name: str) -> str:
    """beta_1, beta1 and β1 all become \\beta_{1}. A trailing * marks an equilibrium value."""
    if name.endswith("*"):
        return name_to_latex(name[:-1]) + "^{*}"
    if name.startswith("1["):
        index, relation, label = name[2:-1].split()
        return rf"\mathbf{{1}}_{{{_subscript(index)} {'=' if relation == '=' else _UNEQUAL} {_subscript(label)}}}"
    if name.endswith("]"):
        stem, _, inside = name[:-1].partition("[")
        plain, below = name_to_latex(stem), ",".join(map(_subscript, inside.split(", ")))
        return f"{plain[:-1]},{below}}}" if "_{" in plain else f"{plain}_{{{below}}}"
    stem, *lower = [part for part in name.split("_") if part] or ["x"]
    numbered = re.fullmatch(r"(\D+)(\d+)", stem)
    if numbered:
        stem, lower = numbered[1], [numbered[2], *lower]
    elif len(stem) == 2 and stem[0].isupper() and stem[1].islower() and stem not in _GREEK:
        stem, lower = stem[0], [stem[1], *lower]
    subscript = "_{" + ",".join(map(_word, lower)) + "}" if lower else ""
    return _word(stem) + subscript


def _subscript(text: str) -> str:
    return re.sub(r"[^\W_]+", lambda word: _word(word[0]), text.replace("_", "."))


def _word(word: str) -> str:
    word = GREEK_LETTERS.get(word, word)
    if word in _GREEK:
        return r"\varepsilon" if word == "epsilon" else "\\" + word
    parts = [rf"\{GREEK_LETTERS[c]} " if c in GREEK_LETTERS else _ascii(c) for c in word]
    return "".join(parts) if len(word) == 1 or word.isdigit() else rf"\mathrm{{{''.join(parts)}}}"


def _ascii(letter: str) -> str:
    base = unicodedata.normalize("NFKD", letter)[0]
    return base if base.isascii() else f"U{ord(letter):04X}"


def _as_written(formula: sp.Expr) -> sp.Expr:
    """Show 47/1000 as 0.047, while 1/2 and 1/3 stay fractions."""
    decimals = {
        number: sp.Float(Decimal(number.p) / Decimal(number.q), 17)
        for number in formula.atoms(sp.Rational)
        if (number.q > 4 and 10**330 % number.q == 0) or abs(number.p) >= 10**16
    }
    return formula.xreplace(decimals | {s: _ranked(s) for s in formula.free_symbols})


def _ranked(symbol: sp.Symbol) -> sp.Symbol:
    """Factors print by name. A mark that sorts last gives the usual beta*S*I, not I*S*beta."""
    name = symbol.name
    if name.startswith("1["):
        return sp.Symbol(f"{_LAST}2{name}")
    if not (name[0].isascii() and name[0].isupper()) or name in _GREEK:
        return symbol
    return sp.Symbol(_LAST + ("0" if name[0] == "S" else "1") + name)


def _unranked(symbol: sp.Symbol) -> str:
    return str(symbol.name[2:] if symbol.name.startswith(_LAST) else symbol.name)


def _gains_first(formula: sp.Expr) -> list[sp.Expr]:
    terms = formula.as_ordered_terms()
    return sorted(terms, key=lambda term: (bool(term.as_coeff_Mul()[0] < 0), not term.is_Number))


class _TextPrinter(StrPrinter):
    def _as_ordered_terms(self, expr: sp.Expr, order: Any = None) -> list[sp.Expr]:
        return _gains_first(expr)

    def _print_Polynomial(self, polynomial: Polynomial) -> str:
        return " + ".join(map(self._print, polynomial.terms))

    def _print_Float(self, number: sp.Float) -> str:
        return repr(float(number))

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        return _unranked(symbol)

    def _print_Exp1(self, _: sp.Expr) -> str:
        return "exp(1)"

    def _print_Function(self, call: sp.Expr) -> str:
        name = call.func.__name__
        return f"{_NAMES.get(name, name)}({self.stringify(call.args, ', ')})"


class _MathPrinter(LatexPrinter):
    def _as_ordered_terms(self, expr: sp.Expr, order: Any = None) -> list[sp.Expr]:
        return _gains_first(expr)

    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        return name_to_latex(_unranked(symbol))

    def _print_Polynomial(self, polynomial: Polynomial) -> str:
        return " + ".join(map(self._print, polynomial.terms))

    def _print_Float(self, number: sp.Float) -> str:
        mantissa, _, exponent = repr(float(number)).partition("e")
        return rf"{mantissa} \cdot 10^{{{int(exponent)}}}" if exponent else mantissa

    def _print_Function(self, call: sp.Expr, exp: str | None = None) -> str:
        name = call.func.__name__
        if isinstance(call, Summed):
            body = self._print(call.args[0])
            body = rf"\left({body}\right)" if call.args[0].is_Add else body
            text = rf"\sum_{{{_subscript(_unranked(call.args[1]))}}} {body}"
        elif isinstance(call, Choose):
            rows, rest = [], call
            while isinstance(rest, Choose):
                condition, value, rest = rest.args
                rows.append(f"{self._print(value)} & {self._condition(condition)}")
            rows.append(rf"{self._print(rest)} & \text{{otherwise}}")
            text = r"\left\{\begin{array}{ll}" + r" \\ ".join(rows) + r"\end{array}\right."
        else:
            inside = ", ".join(map(self._print, call.args))
            text = rf"\operatorname{{{_NAMES.get(name, name)}}}\left({inside}\right)"
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"

    def _condition(self, condition: sp.Expr) -> str:
        parts = []
        for factor in sp.Mul.make_args(condition):
            step = factor if isinstance(factor, Step) else (1 - factor).doit()
            if not isinstance(step, Step):
                return f"{self._print(condition)} = 1"
            terms = sp.Add.make_args(step.args[0])
            left = sp.Add(*(term for term in terms if not term.as_coeff_Mul()[0] < 0))
            right = sp.Add(*(-term for term in terms if term.as_coeff_Mul()[0] < 0))
            relation = r"\geq" if step is factor else "<"
            parts.append(f"{self._print(left)} {relation} {self._print(right)}")
        return r",\ ".join(parts)
