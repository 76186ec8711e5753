import json
import subprocess
import sys

import pandas as pd
import pytest
from support import ROOT

import rubella

EXAMPLES = ROOT / "examples"


def test_help_loads_no_scientific_library():
    script = (
        "import sys, rubella.cli\ntry: rubella.cli.main(['--help'])\nfinally: print(*sys.modules)"
    )
    loaded = set(
        subprocess.run(
            [sys.executable, "-c", script], capture_output=True, text=True, check=True
        ).stdout.split()
    )
    assert "typer" in loaded and not loaded & {
        "numpy",
        "scipy",
        "sympy",
        "pandas",
        "matplotlib",
        "llvmlite",
        "numba",
        "shiny",
    }


@pytest.mark.parametrize(
    ("command", "keys"),
    [
        ("models", "models"),
        ("analyze seir-ir --set beta=1", "r0 r0_formula equilibria"),
        ("analyze seir-ir-seasonal --budget 0", "r0 r0_averaged lyapunov orbit"),
        ("simulate sir --until 5", "t states"),
        ("simulate sir --stochastic --runs 9 --seed 1", "quantiles fade_out outbreak_size"),
        ("check sir", "claims"),
        ("threshold seir-ir beta", "value reason"),
        ("bifurcate seir-ir beta --from 1 --to 5", "points"),
        ("sweep sir --vary beta=0.1:1:3 --measure r0", "rows"),
        (
            "plan South Africa --routine 80% --start 2030 --years 5 --no-history --draws 0",
            "strategies minimum_safe_coverage",
        ),
        ("coverage KEN EX/simulated-coverage.csv", "routine campaigns"),
        (
            "fit serology EX/simulated-serosurvey.csv --country KEN --year 2015",
            "force_of_infection interval r0",
        ),
        ("fit cases sir EX/simulated-outbreak.csv --observe S->I --estimate beta", "estimates"),
    ],
)
def test_json_is_one_object_and_writes_nothing(run, tmp_path, command, keys):
    status, output, _ = run(
        *(word.replace("EX", str(EXAMPLES)) for word in command.split()), "--json"
    )
    assert status == 0 and {*keys.split(), "warnings"} <= set(json.loads(output))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("analyze seir-irr", "Did you mean 'seir-ir'"),
        ("analyze nowhere.toml", "no such file"),
        ("analyze sir --set betta=1", "--set betta=1: unknown parameter"),
        ("analyze sir --set beta=-1", "out of range"),
        ("analyze sir --set beta", "a name and a value"),
        ("analyze sir --lang xx", "unknown language"),
        ("analyze sir --out a.docx", ".docx"),
        ("simulate sir --until -1", "out of range"),
        ("simulate sir --until 1e9 --step 1e-3", "limit"),
        ("simulate sir --runs 5", "--stochastic"),
        ("sweep sir --vary beta=1:2 --measure r0", "grid is not understood"),
        ("sweep sir --vary beta=1:2:3 --measure peak:I", "unknown measure"),
        ("plan Indonesa", "Did you mean 'Indonesia'"),
        ("plan Kenya --routine 120", "out of range"),
        ("plan Kenya --start 2090 --years 30", "after 2100"),
        ("plan", "name a country"),
        ("export sir --out a.pdf", "format is not known"),
        ("serve --port 99999", "out of range"),
    ],
)
def test_bad_input_exits_with_2(run, command, words):
    status, output, errors = run(*command.split())
    assert (status, output) == (2, "") and words in errors


def test_a_failed_computation_or_claim_exits_with_1(run, write):
    status, _, errors = run(
        "simulate", write('[equations]\nx = "x^2"\n[initial]\nx = 1', "m.toml"), "--until", 2
    )
    assert status == 1 and "t = 1" in errors
    status, output, _ = run("check", "two-dose", "--json")
    assert status == 1 and {"source", "holds", "correct"} <= set(json.loads(output)["claims"][0])


def test_tables_have_the_named_columns(run):
    run("simulate", "sir", "--until", 1, "--step", 0.1, "--out", "a.csv", "--json")
    run(
        "simulate",
        "sir",
        "--until",
        1,
        "--step",
        0.5,
        "--stochastic",
        "--runs",
        2,
        "--out",
        "b.csv",
        "--json",
    )
    run(
        "sweep",
        "sir",
        "--vary",
        "beta=0.1:0.3:3",
        "--measure",
        "r0",
        "--measure",
        "max:I",
        "--out",
        "c.csv",
        "--json",
    )
    a, b, c = (pd.read_csv(f"{name}.csv") for name in "abc")
    assert list(a) == ["t", "S", "I", "R"] and a["t"].tolist() == [i / 10 for i in range(11)]
    assert list(b) == ["run", "t", "S", "I", "R"] and b["run"].tolist() == [1, 1, 1, 2, 2, 2]
    assert list(c) == ["beta", "r0", "max:I"] and c["r0"].tolist() == pytest.approx([1, 2, 3])


def test_an_input_is_never_overwritten(run, write):
    model, data = (
        write(rubella.models()["sir"].text, "m.toml"),
        write((EXAMPLES / "simulated-outbreak.csv").read_text()),
    )
    before = model.read_bytes(), data.read_bytes()
    fit = ("fit", "cases", model, data, "--observe", "incidence", "--estimate", "beta", "--out")
    for command in (("export", model, "--out", model), (*fit, model), (*fit, data)):
        status, _, errors = run(*command)
        assert status == 2 and "overwrite an input" in errors
    assert (model.read_bytes(), data.read_bytes()) == before


def test_several_files_follow_their_flags(run, write):
    doses = write("year,coverage\n2019,80\n", "doses.csv")
    cases = write("year,rubella\n2019,5\n", "a.csv"), write("year,crs\n2020,1\n", "b.csv")
    quick = "--draws", 0, "--years", 1, "--json"
    found = json.loads(run("plan", "Kenya", "--cases", *cases, "--coverage", doses, *quick)[1])
    assert [year["year"] for year in found["hindcast"]] == [2019, 2020] and found["history"]
    status, _, errors = run(
        "plan", "Kenya", "--cases", cases[0], "--coverage", doses, *quick, cases[1]
    )
    assert status == 2 and "coverage or cases" in errors
