"""An ensemble of exact SIR runs on one core: 10,000 people, 10 infected, 151 output times."""

import os
import sys
from pathlib import Path

import gillespy2
import numpy as np
import rebop
from measure import seconds, show

import rubella

PEOPLE, RUNS = 10_000, 2000
model = rubella.load("sir").with_values(S=PEOPLE - 10, I=10, beta=0.25, alpha=0.1)
start = {"S": PEOPLE - 10, "I": 10, "R": 0}

theirs = rebop.Gillespie()
theirs.add_reaction(0.25 / PEOPLE, ["S", "I"], ["I", "I"])
theirs.add_reaction(0.1, ["I"], ["R"])
theirs.gillespie.set_init(start)

os.environ["PATH"] += os.pathsep + str(Path(sys.executable).parent)  # where its build tool is
other = gillespy2.Model()
other.add_species(
    [
        gillespy2.Species(name=name, initial_value=count, mode="discrete")
        for name, count in start.items()
    ]
)
other.add_parameter(
    [
        gillespy2.Parameter(name="b", expression=0.25 / PEOPLE),
        gillespy2.Parameter(name="a", expression=0.1),
    ]
)
other.add_reaction(
    gillespy2.Reaction(name="infect", reactants={"S": 1, "I": 1}, products={"I": 2}, rate="b")
)
other.add_reaction(
    gillespy2.Reaction(name="recover", reactants={"I": 1}, products={"R": 1}, rate="a")
)
other.timespan(np.linspace(0, 150, 151))
solver = gillespy2.SSACSolver(model=other)

engines = {
    "rubella.simulate": lambda: rubella.simulate(
        model, stochastic=True, runs=RUNS, method="exact", until=150, step=1, threads=1
    ).counts("R")[:, -1],
    "rebop": lambda: [
        theirs.run(start, 150, 150, rng=seed)["R"].values[-1] for seed in range(RUNS)
    ],
    "rebop's core, without its tables": lambda: [
        theirs.gillespie.run(150, 150, {}, seed=seed)[1]["R"][-1] for seed in range(RUNS)
    ],
    "GillesPy2, C++ solver": lambda: [
        run["R"][-1] for run in other.run(solver=solver, number_of_trajectories=RUNS, seed=1)
    ],
}
mine = None
for name, engine in engines.items():
    mean, taken = np.mean(engine()), seconds(engine, 2)
    mine = mine or taken
    show(name, f"{1e3 * taken / RUNS:.3f} ms a run; {taken / mine:.1f}x; mean recovered {mean:.0f}")
