"""The wording of errors in the source, with {0}, {1} and so on for what is filled in."""

import ast
import re
from functools import cache
from itertools import count, product
from pathlib import Path

import rubella

SOURCE = Path(rubella.__file__).parent
_RAISERS = re.compile(
    r"(Input|Computation|Rubella)Error|EmptySheet|Unavailable|Unexpected|_Passing|_at_line"
    r"|unsupported|_?(error|refuse|refusal|fail|failure)"
)
_HOLE = "\0"


def _wordings(node):
    """Each text that an expression can give."""
    match node:
        case ast.Constant(value=str(text)):
            return [text]
        case ast.JoinedStr(values=parts):
            return ["".join(texts) for texts in product(*map(_wordings, parts))]
        case ast.FormattedValue(value=value):
            return _wordings(value)
        case ast.IfExp(body=one, orelse=other) | ast.BoolOp(values=[one, other]):
            return _wordings(one) + _wordings(other)
        case ast.BinOp(op=ast.Add(), left=left, right=right):
            return [a + b for a, b in product(_wordings(left), _wordings(right))]
        case ast.BinOp(op=ast.Mult(), left=ast.Constant(value=str()) | ast.JoinedStr() as text):
            return ["", *_wordings(text)]
    return [_HOLE]


def _templates(wording):
    """One for each line, as an error is translated line by line."""
    return map(_template, wording.split("\n"))


def _template(line):
    numbers = count()
    escaped = line.strip().replace("{", "{{").replace("}", "}}")
    return re.sub(f"{_HOLE}+", lambda _: f"{{{next(numbers)}}}", escaped)


@cache
def _nodes():
    paths = sorted(SOURCE.rglob("*.py"))
    return [node for path in paths for node in ast.walk(ast.parse(path.read_text("utf-8")))]


def raised():
    """The texts that are written where an error is made."""
    calls = (node for node in _nodes() if isinstance(node, ast.Call))
    return {
        template
        for call in calls
        if _RAISERS.fullmatch(getattr(call.func, "attr", getattr(call.func, "id", "")))
        for argument in [*call.args, *(k.value for k in call.keywords if k.arg != "quote")]
        for wording in _wordings(argument)
        for template in _templates(wording)
        if " " in template and re.search("[a-z]{2}", template)
    }


def written():
    """Every text in the source."""
    kinds = ast.Constant | ast.JoinedStr | ast.BinOp
    wordings = {w for node in _nodes() if isinstance(node, kinds) for w in _wordings(node)}
    return {template for wording in wordings for template in _templates(wording)}
