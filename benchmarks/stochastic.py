"""Exact SIR runs of 10,000 people beside other programs, and leaps of `two-dose` beside the first release."""

import os
import sys
from pathlib import Path

import numpy as np
from measure import command, released_source, seconds, show
from peers import has

import rubella

PEOPLE, RUNS = 10_000, 2000
START = {"S": PEOPLE - 10, "I": 10, "R": 0}


def with_rubella():
    model = rubella.load("sir").with_values(START, beta=0.25, alpha=0.1)
    options = {"runs": RUNS, "method": "exact", "until": 150, "step": 1, "threads": 1}
    return {
        "rubella.simulate": lambda: rubella.simulate(model, stochastic=True, **options).counts("R")[
            :, -1
        ]
    }


def with_rebop():
    import rebop

    model = rebop.Gillespie()
    model.add_reaction(0.25 / PEOPLE, ["S", "I"], ["I", "I"])
    model.add_reaction(0.1, ["I"], ["R"])
    model.gillespie.set_init(START)
    return {
        "rebop": lambda: [
            model.run(START, 150, 150, rng=seed)["R"].values[-1] for seed in range(RUNS)
        ],
        "rebop's core, without its tables": lambda: [
            model.gillespie.run(150, 150, {}, seed=seed)[1]["R"][-1] for seed in range(RUNS)
        ],
    }


def with_gillespy():
    from gillespy2 import Model, Parameter, Reaction, Species, SSACSolver

    os.environ["PATH"] += os.pathsep + str(Path(sys.executable).parent)  # where its build tool is
    model = Model()
    model.add_species([Species(name, count, mode="discrete") for name, count in START.items()])
    model.add_parameter([Parameter("b", 0.25 / PEOPLE), Parameter("a", 0.1)])
    model.add_reaction(Reaction("infect", {"S": 1, "I": 1}, {"I": 2}, rate="b"))
    model.add_reaction(Reaction("recover", {"I": 1}, {"R": 1}, rate="a"))
    model.timespan(np.linspace(0, 150, 151))
    try:
        solver = SSACSolver(model=model)
    except Exception as error:  # it needs a C++ compiler, and has many errors of its own
        show("GillesPy2", f"skipped: {error}")
        return {}
    return {
        "GillesPy2, C++ solver": lambda: [
            run["R"][-1] for run in model.run(solver=solver, number_of_trajectories=RUNS, seed=1)
        ]
    }


def exact_steps():
    engines, mine = with_rubella(), None
    engines |= with_rebop() if has("rebop", "rebop") else {}
    engines |= with_gillespy() if has("GillesPy2", "gillespy2") else {}
    for name, engine in engines.items():
        mean, taken = np.mean(engine()), seconds(engine, 2)
        mine = mine or taken
        show(
            name,
            f"{1e3 * taken / RUNS:.3f} ms a run; {taken / mine:.1f}x; mean recovered {mean:.0f}",
        )


def leaps():
    def whole_command(source=None):
        arguments = "simulate", "two-dose", "--stochastic", "--json"
        command(*arguments, "--until", 100, source=source)  # compiles
        return command(*arguments, source=source)[0]

    show(
        "100 runs of two-dose on two cores, the whole command", f"{(mine := whole_command()):.1f} s"
    )
    with released_source() as released:
        if released:
            show(
                "the first release",
                f"{(theirs := whole_command(released)):.0f} s; {theirs / mine:.0f}x",
            )


exact_steps()
leaps()
