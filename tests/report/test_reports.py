import re
import shutil
import subprocess
from html.parser import HTMLParser

import openpyxl
import pandas as pd
import pytest
from support import ROOT, example

import rubella
from rubella.report.documents.brief.wording import rounded
from rubella.report.numerals import numeral

HOSTILE = r"=<script>alert(1)</script> $x^$ \input{a} 50% #_& 日本"


def hostile_model():
    text = rubella.models()["sir"].text
    return rubella.loads(
        re.sub(r'(name|about|source|time_unit) = "[^"]*"', lambda m: f"{m[1]} = '{HOSTILE}'", text)
    )


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_a_report_is_self_contained_and_users_text_stays_text(tmp_path):
    page = Page(rubella.write_report(rubella.analyze(hostile_model()), tmp_path))
    assert all(address.startswith(("data:", "#")) for address in page.addresses)
    assert "script" not in page.tags and HOSTILE in page.text and "R0 = 2.5, above 1" in page.text
    assert {path.stem for path in tmp_path.glob("*.svg")} == {
        "series",
        "diagram",
        "elasticities",
        "eigenvalues",
        "phase-plane",
    }


def test_a_brief_in_indonesian_with_its_tables(tmp_path):
    keys = {
        "country": "NGA",
        "name": HOSTILE,
        "strategy": [{"name": HOSTILE, "doses": [{"age": 1, "coverage": 0.6}]}],
    }
    plan = rubella.plan(keys, r0=8, draws=10)
    page = Page(rubella.write_report(plan, tmp_path, lang="id"))
    crs = f"{float(f'{plan.table.expected_crs[0]:.2g}'):,.0f}".replace(",", ".")
    assert "script" not in page.tags and crs in page.text
    assert not re.search(r"\b(the|with|and|vaccination)\b", page.text.replace(HOSTILE, ""))
    assert pd.read_csv(tmp_path / "strategies.csv")["strategy"].iloc[-1] == "'" + HOSTILE
    cell = openpyxl.load_workbook(tmp_path / "tables.xlsx")["strategies"]["A4"]
    assert (cell.value, cell.data_type) == (HOSTILE, "s")
    assert rubella.plan(tmp_path / "plan.toml").table.equals(plan.table)


@pytest.mark.parametrize("name", ["two-dose", "hostile"])
def test_latex_compiles(tmp_path, name):
    text = rubella.export(
        hostile_model() if name == "hostile" else name, tmp_path / "m.tex"
    ).read_text()
    assert r"\input" not in text and "R_0 &=" in text
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "m.tex"],
        cwd=tmp_path,
        check=True,
        capture_output=True,
    )


def test_a_bifurcation_diagram_dashes_what_is_unstable():
    lines = rubella.plot(rubella.bifurcate(example("leaky"), "beta", 5, 40)).axes[0].lines
    solid = {
        line.get_label(): line.get_linestyle() == "-"
        for line in lines
        if "stable" in line.get_label()
    }
    assert solid == {
        "disease-free, stable": True,
        "disease-free, unstable": False,
        "endemic, stable": True,
        "endemic, unstable": False,
    }


RESULTS = {
    "model": lambda: example("vector-host"),
    "seasons": lambda: rubella.analyze(example("forced-seir"), budget=0, periods=200),
    "threshold": lambda: rubella.threshold("seir-ir", "rho"),
    "line": lambda: rubella.sweep("sir", {"beta": [0.1, 0.5]}, ["r0"]),
    "map": lambda: rubella.sweep(
        example("forced-seir"), {"b0": [900, 1800], "b1": [0, 0.28]}, ["period", "lyapunov"]
    ),
    "sensitivity": lambda: rubella.sensitivity("sir", {"beta": (0.2, 1)}, ["r0"], samples=16),
    "ensemble": lambda: rubella.simulate("sir", stochastic=True, runs=1),
    "coverage": lambda: rubella.coverage("KEN", ROOT / "examples" / "simulated-coverage.csv"),
    "measles": lambda: rubella.plan(
        {"country": "FJI", "disease": "measles", "compare": ["one-dose"]}, years=1, draws=0
    ),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_every_kind_of_result_has_a_page_with_a_figure(tmp_path, kind):
    page = Page(rubella.write_report(RESULTS[kind](), tmp_path / "r.html", lang="id"))
    assert "figure" in page.tags and not re.search(
        r"\bnan\b|\{\w+", page.text.partition("@media print")[2].rpartition("}")[2]
    )


def test_numerals():
    assert [numeral(x, 2) for x in (370.0, 59_687.0, 0.00001234, -0.5, 1 - 2j)] == [
        "370",
        "60,000",
        "1.2e−5",
        "−0.5",
        "1 − 2i",
    ]


def test_a_vaccinating_countrys_brief_leads_with_its_advisers_questions(tmp_path, run):
    plan = rubella.plan("Indonesia", draws=10, years=20, settings={"spread": 0.6})
    expected = f"about {rounded(plan.strategies['current'].expected['crs'])} ("
    order = ["cannot have produced", expected, "Still susceptible", "An outbreak", "next step"]
    page = Page(rubella.write_report(plan, tmp_path / "brief")).text
    terminal = run("plan", tmp_path / "brief" / "plan.toml", "--out", "main.svg")[1]
    for text in (page, terminal):
        places = [text.index(words) for words in order]
        assert places == sorted(places) and "safe coverage" not in text
    assert "every district" in page and plan.to_dict()["minimum_safe_coverage"] is not None
    saved = {path.name for path in (tmp_path / "brief").iterdir()}
    assert {
        f"{n}.{kind}" for n in ("immunity", "hindcast", "drivers") for kind in ("svg", "csv")
    } <= saved
    assert rubella.plot(plan).axes[0].get_xlabel() == "CRS per 100,000 births"


def test_the_safe_coverage_is_shown_before_introduction(run):
    assert (
        "minimum safe coverage" in run("plan", "NGA", "--r0", 8, "--draws", 0, "--out", "a.csv")[1]
    )
