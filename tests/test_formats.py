"""Files as earlier releases stored them. Never edit those in formats/; add new ones beside them."""

import shutil

import pytest
from support import ROOT

import rubella

STORED = ROOT / "tests" / "formats"


def test_a_model_file_of_format_1():
    model = rubella.load(STORED / "model-1.toml")
    assert rubella.check(model).holds and len(model.events) == 1
    assert model.with_set("slow").values["beta"] == 0.15


def test_a_fitted_model_of_format_1():
    assert rubella.load(STORED / "fitted-1.toml").values["beta"] == pytest.approx(0.3, abs=0.01)


def test_a_plan_file_of_format_1():
    plan = rubella.plan(STORED / "plan-1.toml", draws=0).to_dict()
    assert list(plan["strategies"]) == ["none", "current", "two-doses", "Scale up, with campaigns"]
    assert (plan["start"], plan["ranges"]["r0"], plan["history"]["last_year"]) == (
        2027,
        [4, 9],
        2024,
    )


def test_an_unfinished_sweep_of_format_1(tmp_path):
    shutil.copytree(STORED / "sweep-1.csv.parts", tmp_path / "a.csv.parts")
    betas, seen = [i / 32 for i in range(1, 25)], []
    result = rubella.sweep(
        STORED / "model-1.toml",
        {"beta": betas},
        ["r0"],
        out=tmp_path / "a.csv",
        progress=lambda done, _: seen.append(done),
    )
    assert seen == [2, 3] and result.table["r0"].tolist() == pytest.approx(
        [b / (1 / 11 + 4e-5) for b in betas]
    )
