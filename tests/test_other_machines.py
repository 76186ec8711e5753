"""Damaged caches, small stacks, and files that another program holds open."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

import rubella
from rubella.engine.cache import cached


def python(script, **environment):
    command, environment = [sys.executable, "-c", script], os.environ | environment
    return json.loads(subprocess.check_output(command, env=environment))


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.write_bytes(b""),
        lambda path: path.write_bytes(path.read_bytes()[:-1]),
        lambda path: path.write_bytes(path.read_bytes().replace(b"code", b"c0de")),
        lambda path: path.write_bytes(bytes(36)),
        Path.unlink,
    ],
    ids=["emptied", "cut", "changed", "zeroed", "removed"],
)
def test_a_damaged_cache_is_rebuilt(tmp_path, monkeypatch, damage):
    monkeypatch.setenv("RUBELLA_CACHE", str(tmp_path))
    cached("key", lambda: b"code")
    damage(*tmp_path.iterdir())
    assert cached("key", lambda: b"again") == cached("key", pytest.fail) == b"again"


def test_a_plan_and_its_figure_need_no_folder_that_can_be_written(tmp_path):
    (blocked := tmp_path / "file").touch()  # nobody, not even root, can write under a file
    script = f"""import rubella
plan = rubella.plan("FJI", draws=0, years=2)
rubella.write_report(plan, {str(tmp_path / "plan.png")!r})
print(plan.table["crs"].tolist())"""
    names = ("HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "RUBELLA_CACHE", "RUBELLA_DATA")
    found = python(script, **dict.fromkeys(names, str(blocked / "folder")))
    assert found == rubella.plan("FJI", draws=0, years=2).table["crs"].tolist()


def test_a_stiff_model_of_200_compartments_runs_on_a_small_stack():
    script = '''import threading, rubella
from rubella.engine import runs
model = rubella.loads("""flows = ["X[k] -> X[k + 1]: 1e7 * X[k]", "X[k] -> X[k - 1]: 1e7 * X[k]", "X[k] ->: k * X[k] / 100"]
index = { k = 200 }
initial = { "X[k]" = 1 }""")
threading.stack_size(512 * 1024)
threading.Thread(target=lambda: print(rubella.simulate(model, times=[1]).states[0].tolist())).start()'''
    moves = 1e7 * (np.eye(200, k=1) + np.eye(200, k=-1))
    matrix = moves - np.diag(moves.sum(axis=0) + np.arange(1, 201) / 100)
    assert python(script) == pytest.approx(expm(matrix).sum(axis=1), rel=1e-6)


@pytest.fixture
def held_open(tmp_path, monkeypatch):
    """As on Windows, where a file that Excel has open cannot be replaced."""
    replace, path = os.replace, tmp_path / "out.csv"
    path.write_text("theirs")

    def refusing(source, target):
        if Path(target).name in ("out.csv", "run.csv") and Path(target).exists():
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    return path


def test_a_table_that_is_open_elsewhere_is_kept_under_another_name(held_open, run):
    arguments = "sweep", "sir", "--vary", "beta=1:2:3", "--measure", "r0", "--out", "out.csv"
    status, output, errors = run(*arguments)
    assert status == 0 and "Saved out-2.csv" in output and "The result is in out-2.csv" in errors
    assert json.loads(run(*arguments, "--json")[1])["out"] == "out-3.csv"
    assert held_open.read_text() == "theirs" and len(pd.read_csv("out-2.csv")) == 3
    assert not list(held_open.parent.glob("*.part*"))


def test_the_rest_of_a_report_is_saved_around_an_open_table(held_open):
    result, folder = rubella.simulate("sir"), held_open.parent
    (folder / "run.csv").touch()
    with pytest.warns(UserWarning, match=r"run-2\.csv"):
        assert rubella.write_report(result, folder).exists()
    with pytest.warns(UserWarning, match="may be open"):
        assert rubella.write_report(result, held_open).name == "out-2.csv"
