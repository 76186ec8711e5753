"""Prints the seconds that laser-measles' biweekly model takes for some patches over 30 years, on one core.

It needs other versions of NumPy and llvmlite than ours, so it runs in an environment of its own.
"""

import sys
import time

import numpy as np
import polars as pl
from laser.measles.biweekly import BiweeklyModel, BiweeklyParams, components

count, generator = int(sys.argv[1]), np.random.default_rng(1)
patches = pl.DataFrame(
    {
        "id": [f"R{number}" for number in range(count)],
        "pop": generator.integers(500_000, 15_000_000, count),
        "lat": generator.uniform(-9, 5, count),
        "lon": generator.uniform(95, 140, count),
        "mcv1": generator.uniform(0.5, 0.95, count),
    }
)


def one_run():
    settings = BiweeklyParams(num_ticks=26 * 30, seed=1, verbose=False, show_progress=False)
    model = BiweeklyModel(patches, settings)
    model.components = [
        components.InitializeEquilibriumStatesProcess,
        components.ImportationPressureProcess,
        components.InfectionProcess,
        components.VitalDynamicsProcess,
        components.StateTracker,
    ]
    began = time.perf_counter()
    model.run()
    return time.perf_counter() - began


print(min(one_run() for _ in range(5)))
