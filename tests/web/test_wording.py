"""What the page makes of figures and of remedies."""

import base64
import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from support import ROOT

from rubella.report.canvas import literal, shared_legend, symbol
from rubella.web.charts import chart
from rubella.web.remedies import CONTROLS, PageLanguage


def test_a_chart_keeps_every_digit_and_a_users_text_stays_text():
    axes = (figure := Figure()).subplots()
    values = [1e-200, np.nan, 1 / 3]
    axes.plot(values, label=literal("<a href=x>$1</a> $2"))
    axes.set(yscale="log", xlabel=symbol("beta_1"))
    (panel,) = chart(figure)["panels"]
    (line,) = panel["traces"]
    np.testing.assert_array_equal(np.frombuffer(base64.b64decode(line["y"]["bdata"])), values)
    assert line["name"] == "&lt;a href=x&gt;$1&lt;/a&gt; $2"
    assert panel["layout"]["xaxis"]["title"]["text"] == "β<sub>1</sub>"


def test_lines_that_coincide_get_marks_of_their_own():
    axes, x = (figure := Figure()).subplots(), np.arange(100.0)
    lines = [
        axes.plot(x, y, label=name)[0] for name, y in zip("abc", (x, x + 0.1, -x), strict=True)
    ]
    shared_legend(figure, axes)
    assert [line.get_marker() for line in lines] == ["o", "s", "None"]
    assert not set(lines[0].get_markevery()) & set(lines[1].get_markevery())


@pytest.mark.parametrize(
    ("remedy", "shown"),
    [
        ("Name it with --column time=NAME.", "Name it with “Columns” (time)."),
        ("Check --from and --to.", "Check “From” and “To”."),
        (
            "Give --unit thousands or --unit millions.",
            "Give “Unit” (thousands) or “Unit” (millions).",
        ),
        (
            'If so, give --where "land=New Zealand".',
            "If so, give “Only rows where” (land=New Zealand).",
        ),
        ("Choose rows with --where COLUMN=VALUE.", "Choose rows with “Only rows where”."),
        ("Use `rubella data add FILE`.", "Use “Save files”."),
        ("A larger --budget may do.", "A larger --budget (on the command line) may do."),
        ("bad\n    x = --sheet", "bad\n    x = --sheet"),
    ],
)
def test_a_remedy_names_a_control(remedy, shown):
    assert PageLanguage("en")(remedy) == shown


def test_every_control_that_is_named_is_on_the_page():
    web = ROOT / "src" / "rubella" / "web"
    text = "".join(p.read_text("utf-8") for p in [*web.glob("templates/*"), web / "planning.py"])
    assert [
        label for label in CONTROLS.values() if not re.search(f"['\"]{re.escape(label)}['\"]", text)
    ] == []
