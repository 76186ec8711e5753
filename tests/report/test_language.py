import ast
import re
import tomllib
from pathlib import Path
from string import Formatter

import pytest

import rubella
from rubella.base.messages import listed, say
from rubella.report.language import Language, translations
from rubella.report.numerals import numeral

SOURCE = Path(rubella.__file__).parent
# Words that results hold as values, and that reports look up.
TERMS = """disease-free endemic transcritical fold hopf period-doubling torus pitchfork forward backward
chaotic quasi-periodic undetermined time age day week month year both female male poisson
negative-binomial"""


def templates():
    for path in SOURCE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            called = isinstance(node, ast.Call) and ast.unparse(node.func).split(".")[-1]
            if called == "say" and isinstance(node.args[0], ast.Constant):
                yield node.args[0].value
    for path in (SOURCE / "web" / "templates").iterdir():
        for match in re.finditer(r"""say\((['"])(.*?)\1[,)]""", path.read_text("utf-8")):
            yield match[2]


def catalogue_labels():
    for entry in rubella.models().values():
        data = tomllib.loads(entry.text)
        yield from (data["name"], data["about"])
        for table in ("parameters", "initial", "define"):
            for value in data.get(table, {}).values():
                if isinstance(value, dict):
                    yield from (value[key] for key in ("about", "unit") if key in value)
        yield from (figure["title"] for figure in data.get("figure", []))
        yield from (claim["note"] for claim in data.get("claim", []) if "note" in claim)


def fields(template):
    return sorted((name, spec) for _, name, spec, _ in Formatter().parse(template) if name)


def test_indonesian_has_every_sentence_and_no_other():
    worded = (t for t in templates() if re.search("[A-Za-z]", re.sub(r"\{.*?\}", "", t)))
    wanted = {*worded, *catalogue_labels(), *TERMS.split()}
    assert sorted(wanted - set(translations("id"))) == []
    assert sorted(set(translations("id")) - wanted) == []


def test_translations_keep_their_fields():
    assert [e for e, i in translations("id").items() if fields(e) != fields(i)] == []


def test_numbers_take_indonesian_marks_and_years_do_not():
    message = say("{a:,.1f} {year} {b}", a=12345.6, year=2025, b=numeral(0.25))
    assert Language("id")(message) == "12.345,6 2025 0,25"
    assert Language("en")(message) == message == "12,345.6 2025 0.25"


def test_a_list_is_translated_item_by_item():
    assert Language("id")(listed([say("yes"), "{x}", say("no")])) == "ya, {x} dan tidak"


def test_an_unknown_language_is_refused():
    with pytest.raises(rubella.InputError, match="unknown language"):
        Language("fr")
