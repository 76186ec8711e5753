"""The boarding-school fit beside SciPy, and reading a long table."""

import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import in_process, seconds, show
from scipy import optimize
from scipy.integrate import solve_ivp

import rubella
from rubella.tables.series import read_series

model = rubella.load("sir").with_values(S=762, I=1, beta=1, alpha=0.5)
real = Path(os.environ.get("RUBELLA_TEST_DATA", "")) / "flu_boarding_school_1978.csv"
with tempfile.TemporaryDirectory() as folder:
    path = real if real.exists() else Path(folder) / "simulated.csv"
    if not real.exists():
        show("RUBELLA_TEST_DATA is not set, so the school is simulated", "")
        curve = rubella.simulate(model.with_values(beta=1.66, alpha=0.44), times=range(1, 15)).table
        pd.DataFrame(
            {"day": curve["t"], "cases": np.random.default_rng(0).poisson(curve["I"])}
        ).to_csv(path, index=False)
    days, cases = pd.read_csv(path).to_numpy(float).T

    def residuals(logs):
        beta, alpha = np.exp(logs)

        def slope(t, y):
            return -beta * y[0] * y[1] / 763, beta * y[0] * y[1] / 763 - alpha * y[1]

        return solve_ivp(slope, (0, 14), [762, 1], "LSODA", days, rtol=1e-8, atol=1e-8).y[1] - cases

    def ours(**options):
        return rubella.fit_cases(
            model, path, "I", ["beta", "alpha"], likelihood="normal", **options
        )

    peers = {
        "least_squares": lambda start: optimize.least_squares(
            residuals, start, diff_step=1e-5, xtol=1e-7
        ),
        "minimize, Nelder-Mead": lambda start: optimize.minimize(
            lambda x: np.sum(residuals(x) ** 2),
            start,
            method="Nelder-Mead",
            options={"xatol": 1e-5},
        ),
    }
    best = [estimate.value for estimate in ours().estimates.values()]
    starts = np.log([1, 0.5]) + np.vstack(
        [[0, 0], np.random.default_rng(0).normal(0, 0.5, (15, 2))]
    )
    for count in (16, 1):
        mine = seconds(lambda count=count: ours(starts=count, intervals=False), 30)
        for name, peer in peers.items():
            np.testing.assert_allclose(np.exp(peer(starts[0]).x), best, rtol=1e-4)
            theirs = seconds(
                lambda peer=peer, count=count: [peer(start) for start in starts[:count]], 5
            )
            show(
                f"{count} start(s), beside {name}",
                f"{1e3 * mine:.1f} ms; SciPy {1e3 * theirs:.0f} ms; {theirs / mine:.0f}x",
            )
    reading = seconds(lambda: read_series(path, rubella.Reading(), "I"), 30)
    show("  of our time, reading and checking the file", f"{1e3 * reading:.1f} ms")
    show("the default fit: 16 starts and profile intervals", f"{1e3 * seconds(ours, 10):.1f} ms")

    # The shape of WHO's monthly table, which has 22,780 rows.
    script = """import sys, time; from rubella.tables.series import read_series; from rubella import Reading
began = time.perf_counter(); read_series(sys.argv[1], Reading(columns={'cases': 'c9'}, where={'country': 'place 1'}))
open(sys.argv[1] + '.time', 'w').write(str(time.perf_counter() - began))"""
    costs = []
    for rows in (400, 22_780, 227_800):
        n, path = np.arange(rows), Path(folder) / f"{rows}.csv"
        labels = {
            "region": "AFR",
            "country": [f"place {i}" for i in n // 156],
            "iso3": "AAA",
            "year": 2012 + n % 156 // 12,
            "month": n % 12 + 1,
        }
        pd.DataFrame(
            labels | {f"c{i}": np.random.default_rng(i).geometric(0.02, rows) for i in range(10)}
        ).to_csv(path, index=False)
        memory = in_process("-c", script, path)[1]
        costs.append((float(Path(f"{path}.time").read_text()), memory))
    for (taken, memory), rows in zip(costs[1:], ("22,780", "227,800"), strict=True):
        show(
            f"reading {rows} rows of 15 columns",
            f"{taken:.2f} s, {memory - costs[0][1]:.0f} MB more than a tiny file",
        )
