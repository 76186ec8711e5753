import numpy as np
import pytest
from support import equations, example

import rubella


def test_measures_match_single_runs():
    model = example("forced-seir")
    table = rubella.sweep(
        model,
        {"b0": [1200, 1500], "b1": [0, 0.1]},
        ["r0", "final:I", "mean:I", "min:I", "max:I"],
        until=10,
        after=4,
    ).table
    assert table[["b0", "b1"]].values.tolist() == [[1200, 0], [1200, 0.1], [1500, 0], [1500, 0.1]]
    for row in table.to_dict("records"):
        run = rubella.simulate(
            model.with_values(b0=row["b0"], b1=row["b1"]), times=np.linspace(4, 10, 30001)
        )
        i = run.table["I"].to_numpy()
        expected = [i[-1], np.trapezoid(i, run.times) / 6, i.min(), i.max()]
        assert [row[f"{m}:I"] for m in ("final", "mean", "min", "max")] == pytest.approx(
            expected, rel=2e-5, abs=0
        )
    assert table["r0"][0] == pytest.approx(1200 * 35.84 / 35.86 / 100.02)


def test_period_and_chaos():
    table = rubella.sweep(
        example("forced-seir").with_values(b0=1800),
        {"b1": [0.02, 0.1, 0.28]},
        ["period", "lyapunov"],
    ).table
    np.testing.assert_array_equal(table["period"], [1, 2, np.nan])
    assert (table["lyapunov"] > 0).tolist() == [False, False, True]


def test_a_failed_set_is_marked_and_the_rest_go_on():
    result = rubella.sweep(
        equations({"x": 1}, {"a": 1}, x="a * x^2"), {"a": [-1, 1, 0]}, ["final:x"], until=3
    )
    np.testing.assert_allclose(result.table["final:x"], [0.25, np.nan, 1], rtol=1e-6)
    assert result.failed == 1 and "t = 1" in result.table["error"][1]


def test_too_many_sets_are_refused():
    with pytest.raises(rubella.InputError, match="limit"):
        rubella.sweep("sir", {"beta": np.ones(4000), "alpha": np.ones(4000)}, ["r0"])
