"""The parser of formulas. It builds SymPy objects from a whitelist and never evaluates text."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Collection
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from itertools import islice

import sympy as sp

from rubella.base.errors import InputError, shorten, suggest
from rubella.base.toml_reader import NESTING_LIMIT
from rubella.model import unsupported
from rubella.model.functions import TIME, Absolute, Choose, Floor, Maximum, Minimum, Modulo, Step

LENGTH_LIMIT = 50_000
EXPONENT_LIMIT = 1000
_EXACT_BITS = 2200
_TOO_LARGE = "Numbers must lie between 1e-308 and 1e308 in size."

# name: (builder, least and most arguments)
FUNCTIONS: dict[str, tuple[Callable[..., sp.Expr], int, float]] = {
    "exp": (sp.exp, 1, 1),
    "log": (sp.log, 1, 1),
    "ln": (sp.log, 1, 1),
    "sqrt": (sp.sqrt, 1, 1),
    "sin": (sp.sin, 1, 1),
    "cos": (sp.cos, 1, 1),
    "tan": (sp.tan, 1, 1),
    "tanh": (sp.tanh, 1, 1),
    "abs": (Absolute, 1, 1),
    "floor": (Floor, 1, 1),
    "mod": (Modulo, 2, 2),
    "min": (lambda *values: reduce(Minimum, values), 2, 50),
    "max": (lambda *values: reduce(Maximum, values), 2, 50),
    "step": (Step, 1, 1),
    "piecewise": (lambda *values: _piecewise(*values), 3, 199),
}
CONSTANTS = {"t": TIME, "pi": sp.pi, "π": sp.pi}
KEYWORDS = ("and", "or")

_PASTED = str.maketrans(
    dict.fromkeys("−–—‐‑", "-")
    | dict.fromkeys("×·⋅∙∗•", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | {"≤": "<=", "≥": ">=", "→": "->", "⟶": "->"}
)
_SUPERSCRIPT = re.compile("[⁺⁻]?[⁰¹²³⁴-⁹]+")
_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*)|(?P<mark>\*\*|<=|>=|\S))"
)
_BINDING = {"or": 1, "and": 2, "<": 3, "<=": 3, ">": 3, ">=": 3, "+": 4, "-": 4, "*": 5, "/": 5}


def normalize(text: str) -> str:
    """Text pasted from a paper, with plain operators, digits and letters."""
    raised = _SUPERSCRIPT.sub(lambda match: f"^({match.group()})", text)
    return unicodedata.normalize("NFKC", raised).translate(_PASTED).strip()


def is_name(text: str) -> bool:
    return re.fullmatch(r"[^\W\d]\w{0,99}", text) is not None


def exact(value: float | Decimal) -> sp.Rational:
    """The number as written in decimal, so that 0.1 is 1/10."""
    return sp.Rational(*Fraction(Decimal(repr(float(value)))).as_integer_ratio())


def parse(text: str, names: Collection[str], constants: Collection[str] = ()) -> sp.Expr:
    """The formula in `text`, which may use `names`, time and pi. Of those, `constants` have no past."""
    if len(text) > LENGTH_LIMIT:
        raise InputError(f"a formula is longer than {LENGTH_LIMIT:,} characters", "Split it up.")
    parser = _Parser(normalize(text), names, constants)
    result = parser.expression()
    parser.expect("")
    return result


def parse_number(text: str) -> float:
    """A formula with no names, such as 1/7."""
    value = parse(text, ())
    if value.free_symbols:
        raise InputError(f"'{shorten(text)}' is not a number")
    return float(value)


def checked(value: sp.Expr) -> sp.Expr:
    """The value, refused if its constant part is not a finite real number."""
    constant = value if not value.free_symbols else value.as_coeff_Mul()[0]
    if value.has(sp.zoo, sp.nan, sp.oo, -sp.oo):
        raise InputError("the formula divides by zero or has no finite value", "Check its numbers.")
    if value.has(sp.I) or (not constant.is_Rational and not constant.evalf().is_real):
        raise InputError("the formula is not a real number", "Check its roots and logarithms.")
    if constant != 0 and not sp.Float(1e-308) < abs(constant.evalf()) < sp.Float(1e308):
        raise InputError("a number is out of range", _TOO_LARGE)
    if constant.is_Rational and max(abs(constant.p), constant.q).bit_length() > _EXACT_BITS:
        return exact(float(constant)) * value.as_coeff_Mul()[1]
    return value


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """base ** exponent, refused before SymPy would work out a huge number."""
    if not exponent.free_symbols and abs(exponent) > EXPONENT_LIMIT:
        raise InputError(f"an exponent is larger than {EXPONENT_LIMIT}", _TOO_LARGE)
    if base.is_Rational and base > 0 and exponent.is_Rational and not exponent.is_Integer:
        if abs(math.log10(base) * exponent) > 308:
            raise InputError("a number is out of range", _TOO_LARGE)
        if exponent.q > 4 or max(base.p, base.q) > 10**6:  # exact roots would need factoring
            return exact(float(base) ** float(exponent))
    result = checked(base**exponent)
    if any(p.exp.is_Number and abs(p.exp) > EXPONENT_LIMIT for p in result.atoms(sp.Pow)):
        raise InputError(f"an exponent is larger than {EXPONENT_LIMIT}", _TOO_LARGE)
    return result


def _piecewise(*values: sp.Expr) -> sp.Expr:
    if len(values) % 2 == 0:
        raise InputError(
            "piecewise needs a last value for all other cases",
            "Write piecewise(t < 10, a, t < 20, b, c).",
        )
    result = values[-1]
    for index in range(len(values) - 3, -1, -2):
        condition = values[index]
        if condition not in (0, 1) and not condition.has(Step):
            raise InputError(
                "piecewise takes each condition before its value",
                "Write piecewise(t < 10, a, t < 20, b, c).",
            )
        result = Choose(condition, values[index + 1], result)
    return result


def compare(operator: str, left: sp.Expr, right: sp.Expr) -> sp.Expr:
    """A comparison as a formula that is 1 where it holds and 0 elsewhere."""
    at_least = Step(left - right) if operator in (">=", "<") else Step(right - left)
    return at_least if "=" in operator else 1 - at_least


class _Parser:
    """Precedence climbing over the tokens of one formula."""

    def __init__(self, text: str, names: Collection[str], constants: Collection[str]) -> None:
        self.names, self.constants = names, constants
        self.tokens = [(m.lastgroup, m.group().strip()) for m in _TOKEN.finditer(text)]
        self.tokens.append((None, ""))
        self.position = 0
        self.depth = 0

    @property
    def next(self) -> str:
        return self.tokens[self.position][1]

    def take(self) -> str:
        self.position += 1
        return self.tokens[self.position - 1][1]

    def expect(self, wanted: str) -> None:
        kind, token = self.tokens[self.position]
        if token == wanted:
            self.position += bool(wanted)
        elif not token:
            raise InputError("a bracket is never closed", f"Add the missing '{wanted}'.")
        elif kind in ("name", "number") or token == "(":
            before = shorten(self.tokens[self.position - 1][1])
            raise InputError(
                f"an operator is missing before '{shorten(token)}'",
                f"To multiply, write {before} * {shorten(token)}.",
            )
        else:
            raise self.unexpected(token)

    def unexpected(self, token: str) -> InputError:
        if not token:
            return InputError("the formula ends too early", "Add the missing number or name.")
        remedy = {
            ",": "Write decimals with a point: 0.5.",
            ")": "Check the brackets.",
        }.get(token, "A formula has numbers, names, + - * / ^, brackets and functions.")
        return InputError(f"unexpected '{shorten(token)}'", remedy)

    def expression(self, least: int = 1) -> sp.Expr:
        left = self.signed()
        while (binding := _BINDING.get(self.next, 0)) >= least:
            operands, operators = [left], []
            while _BINDING.get(self.next) == binding:
                operators.append(self.take())
                operands.append(self.expression(binding + 1))
            left = checked(_combine(operators, operands))
        return left

    def signed(self) -> sp.Expr:
        self.depth += 1
        if self.depth > NESTING_LIMIT + 1:
            raise InputError(
                f"more than {NESTING_LIMIT} levels of nesting", "Simplify the formula."
            )
        if self.next in ("+", "-"):
            value = -self.signed() if self.take() == "-" else self.signed()
        else:
            value = self.atom()
            if self.next in ("^", "**"):
                self.take()
                value = power(value, self.signed())
        self.depth -= 1
        return value

    def atom(self) -> sp.Expr:
        kind = self.tokens[self.position][0]
        token = self.take()
        if kind == "number":
            mantissa = re.split("[eE]", token)[0]
            if math.isinf(float(token)) or (float(token) == 0 and mantissa.strip("0.")):
                raise InputError(f"the number {shorten(token)} is out of range", _TOO_LARGE)
            return exact(float(token))
        if token in ("(", "["):
            value = self.expression()
            self.expect(")" if token == "(" else "]")
            return value
        if kind != "name":
            raise self.unexpected(token)
        if self.next == "(" and (token in FUNCTIONS or token not in {*self.names, *CONSTANTS}):
            return self.call(token)
        if token in self.names:
            if [text for _, text in self.tokens[self.position :][:3]] == ["(", "t", ")"]:
                self.position += 3  # S(t), as papers write it
            elif token not in self.constants and "t" in (inside := self.bracketed()):
                raise unsupported.delay(
                    token + " ".join(inside).replace("( ", "(").replace(" )", ")")
                )
            return sp.Symbol(token)
        if token in CONSTANTS:
            return CONSTANTS[token]
        if token in FUNCTIONS:
            raise InputError(f"'{token}' is a function", f"Write {token}(...).")
        if token.removesuffix("_") in self.names and "t" in self.bracketed():  # I_{t - tau}
            raise unsupported.delay(token + "".join(self.bracketed()))
        unsupported.check_word(token + "^" * (self.next == "^"))
        raise InputError(
            f"unknown name '{shorten(token)}'", suggest(token, self.names) or "Write a number."
        )

    def bracketed(self) -> list[str]:
        """The tokens of the bracket that opens next, if one does."""
        inside, depth = [], 0
        for _, token in islice(self.tokens, self.position, None):
            depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
            inside.append(token)
            if depth <= 0:
                break
        return inside if len(inside) > 1 else []

    def call(self, name: str) -> sp.Expr:
        if name not in FUNCTIONS:
            unsupported.check_function(name)
            raise InputError(f"unknown function '{shorten(name)}'", suggest(name, FUNCTIONS))
        build, least, most = FUNCTIONS[name]
        arguments: list[sp.Expr] = []
        while not arguments or self.next == ",":
            self.take()
            arguments.append(self.expression())
        self.expect(")")
        if not least <= len(arguments) <= most:
            wanted = least if least == most else f"{least} to {most}"
            raise InputError(f"{name} takes {wanted} argument(s), not {len(arguments)}")
        if name == "exp" and not arguments[0].free_symbols and abs(arguments[0]) > 709:
            raise InputError("a number is out of range", _TOO_LARGE)
        return checked(build(*arguments))


def _combine(operators: list[str], operands: list[sp.Expr]) -> sp.Expr:
    """Join operands by operators of one precedence."""
    first, rest = operands[0], list(zip(operators, operands[1:], strict=True))
    if operators[0] in "+-":
        return sp.Add(first, *(term if sign == "+" else -term for sign, term in rest))
    if operators[0] in "*/":
        factors = [first, *(term if sign == "*" else checked(1 / term) for sign, term in rest)]
        constant = reduce(lambda a, b: checked(a * b), (f.as_coeff_Mul()[0] for f in factors))
        return sp.Mul(constant, *(factor.as_coeff_Mul()[1] for factor in factors))
    if operators[0] == "and":
        return sp.Mul(*operands)
    if operators[0] == "or":
        return 1 - sp.Mul(*(1 - condition for condition in operands))
    return sp.Mul(*map(compare, operators, operands, operands[1:]))
