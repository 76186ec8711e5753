"""Indices and named outputs, against the same model in NumPy."""

import json

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import ROOT

import rubella
from rubella.model.printing import to_text

PATH = ROOT / "tests" / "formats" / "model-2.toml"
TEXT, MATRIX = PATH.read_text("utf-8"), "[[8, 2], [1, 4]]"
CONTACTS = np.array([[8, 2], [1, 4]])


def new_cases(x):
    s, i, r = x[:6].reshape(3, 2, *x.shape[1:])
    return 0.05 * s * (CONTACTS @ (i / (s + i + r)))


@pytest.fixture(scope="module")
def by_scipy():
    def slopes(t, x):
        new, ageing = new_cases(x), 0.01 * x[0] * np.array([-1, 1])
        return [*(ageing - new), *(new - 0.1 * x[2:4]), *(0.1 * x[2:4]), new.sum()]

    start = [990, 2000, 10, 0, 0, 0, 0]
    return solve_ivp(
        slopes, (0, 60), start, "DOP853", rtol=1e-11, atol=1e-11, dense_output=True
    ).sol


def test_a_run_with_totals_and_named_formulas(by_scipy, run):
    found = json.loads(
        run("simulate", PATH, "--show", "I,incidence,I[old]", "--step", 6, "--json")[1]
    )
    wanted, states = by_scipy(found["t"]), found["states"]
    assert " ".join(states) == "S_young S_old I_young I_old R_young R_old I incidence"
    assert np.array(list(states.values())[:6]) == pytest.approx(wanted[:6], rel=1e-7)
    assert states["I"] == pytest.approx(wanted[2:4].sum(axis=0))
    assert states["incidence"] == pytest.approx(new_cases(wanted).sum(axis=0))


def test_measures_of_a_named_formula(by_scipy):
    measures = [f"{kind}:incidence" for kind in ("final", "mean", "min", "max")]
    row = rubella.sweep(PATH, {"gamma": [0.1, 0.2]}, measures).table.iloc[0]
    dense = new_cases(by_scipy(np.linspace(0, 60, 200_001))).sum(axis=0)
    wanted = [dense[-1], by_scipy(60)[6] / 60, dense.min(), dense.max()]
    assert list(row[measures]) == pytest.approx(wanted, rel=1e-5)


def test_claims_and_stochastic_runs_take_them_too():
    claim = '[[claim]]\nquantity = "endemic.incidence"\nsays = "mu * (1 - p) * (1 - 1 / R0)"\n'
    text = rubella.models()["measles-sir"].text.split("[[claim]]")[0]
    model = rubella.loads(f'{text}\n[define]\nincidence = "lambda * S * I"\n{claim}')
    assert rubella.check(model).claims[0].holds
    table = rubella.simulate(PATH, stochastic=True, runs=3, show=["I"]).table
    assert (table["I"] == table["I_young"] + table["I_old"]).all()


def test_the_report_keeps_the_indices(tmp_path):
    model = rubella.load(PATH)
    shown = {name: to_text(formula) for name, formula in model.indexed.equations}
    assert shown["R[a]"] == "gamma*I[a]"
    assert (
        "ageing*S[a - 1]*1[a ≠ young]" in shown["S[a]"]
        and "ageing*S[a]*1[a ≠ old]" in shown["S[a]"]
    )
    assert (
        r"\sum_{b} \frac{c_{a,b} I_{b}}{N_{b}}"
        in rubella.export(model, tmp_path / "m.tex").read_text()
    )
    again = rubella.load(rubella.export(model, tmp_path / "m.toml"))
    assert (again.rhs, again.events) == (model.rhs, model.events)


def test_patches_move_between_each_other_and_a_line_for_one_label_wins():
    model = rubella.loads("""flows = ["X[p] -> X[q]: m[p, q] * X[p]"]
index = { p = 3, q = "p" }
parameters = { "m[p, q]" = "abs(p - q)", "m[3, q]" = 0 }
initial = { "X[2]" = 5, "X[p]" = 1 }""")
    assert len(model.flows) == 6 and model.start.sum() == 7
    slopes = dict(zip(model.compartments, model.evaluate(model.rhs, model.start), strict=True))
    assert slopes == {"X_1": 2, "X_2": -9, "X_3": 7}
    assert to_text(model.indexed.equations[0][1]) == "sum(m[q, p]*X[q], q) - sum(m[p, q]*X[p], q)"


@pytest.mark.parametrize(
    "content",
    ["8,2\n1,4\n", "8 2\n1 4", ",old,young\nold,4,1\nyoung,2,8\n", "\ufeffa;b\r\n8,0;2\r\n1;4\r\n"],
)
def test_a_matrix_from_a_file(write, content):
    values, text = write(content, "c.csv"), TEXT.replace(MATRIX, '{ file = "c.csv" }')
    model = rubella.load(write(text, "m.toml"))
    assert model.values == rubella.load(PATH).values
    with pytest.raises(rubella.InputError, match="may not name a file"):
        rubella.loads(text)
    with pytest.raises(rubella.InputError, match="input"):
        rubella.simulate(model, out=values)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("gamma * I[a]", "gamma * I[b]", r"line 6: the index 'b' is unbound\n.*gamma \* I\[b\]"),
        ("gamma * I[a]", "gamma * I[k]", "line 6: unknown index 'k'"),
        ("gamma * I[a]", "gamma * I", "'I' takes 1 index"),
        ("gamma * I[a]", "gama * I[a]", r"line 6: unknown name 'gama'\n.*I\[a\] -> R\[a\]"),
        ("gamma * I[a]", "gamma * I[3]", "'a' has no '3'"),
        ("N[b], b)", "N[b], a)", "already uses"),
        ('b = "a"', "b = 2", "another set"),
        (MATRIX, "[[8, 2, 1], [1, 4, 1]]", r"c\[a, b\] must have the shape 2 × 2, and has 2 × 3"),
        (MATRIX, "[[8, 2], [1]]", "rows of different lengths"),
        ("beta = 0.05", "beta = 0.05\nS_old = 1", "'S_old' is already in"),
        ('["young", "old"]', "1000000000", "over the limit of 200"),
        ("format = 2", "format = 1", "'index' is not part of format 1"),
    ],
)
def test_errors_quote_the_line_as_written(old, new, cause):
    with pytest.raises(rubella.InputError, match=cause):
        rubella.loads(TEXT.replace(old, new))


def test_a_huge_expansion_is_refused_before_it_is_made():
    head = 'index = { a = 200, b = "a", c = "a", d = "a" }\ninitial = { "X[a]" = 1 }\n'
    for rest in (
        'flows = ["X[a] ->: sum(X[b] * X[c] * X[d], b, c, d)"]',
        'parameters = { "k[a, b, c, d]" = 1 }',
    ):
        with pytest.raises(rubella.InputError, match="written out"):
            rubella.loads(head + rest)


def test_format_1_may_use_the_new_words_as_names():
    text = 'format = 1\nflows = ["X ->: [sum + every] * index * X"]\n[parameters]\nsum = 1\nevery = 2\nindex = 3\n[initial]\nX = 1'
    assert rubella.simulate(rubella.loads(text), until=1).states[-1, 0] == pytest.approx(np.exp(-9))
