"""`analyze` of 16 age groups with nothing compiled, and `control` beside a sweep and CasADi."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from control_reference import MODEL, forward_backward_sweep
from measure import command, seconds, show
from peers import has

import rubella

AGES = """infected = ["E", "I"]
flows = ["-> S[1]: mu * sum(N[b], b)", "S[a] -> E[a]: beta * S[a] * sum(c[a, b] * I[b] / N[b], b)",
         "E[a] -> I[a]: sigma * E[a]", "I[a] -> R[a]: gamma * I[a]", {others}]
index = {{ a = 16, b = "a" }}
define = {{ "N[a]" = "S[a] + E[a] + I[a] + R[a]" }}
parameters = {{ beta = 0.04, sigma = 0.1, gamma = 0.09, mu = 4e-5, ageing = 5.5e-4, "c[a, b]" = {contacts} }}
initial = {{ "S[a]" = 1000, "E[a]" = 0, "I[a]" = 1, "R[a]" = 0 }}
"""


def sixteen_groups():
    contacts = np.random.default_rng(0).uniform(0.1, 1, (16, 16)) + 3 * np.eye(16)
    others = (f'"{x}[a] -> {x}[a + 1]: ageing * {x}[a]", "{x}[a] ->: mu * {x}[a]"' for x in "SEIR")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "ages.toml"
        path.write_text(AGES.format(others=", ".join(others), contacts=contacts.round(2).tolist()))
        for label, model in (("rubella-ages", "rubella-ages"), ("256 free contacts, over N", path)):
            times = [
                min(command("analyze", model, *f, cold=True) for _ in range(2))[0]
                for f in (["--json"], [])
            ]
            show(f"analyze, {label}", "{:.1f} s; with its report {:.1f} s".format(*times))


def with_casadi(intervals=200):
    """Multiple shooting on the same knots. Returns the function that solves it, once built."""
    import casadi

    state, ends, step = casadi.SX.sym("x", 3), casadi.SX.sym("u", 2), 60 / intervals

    def slope(x, u):
        new = 0.5 * x[0] * x[1]
        return casadi.vertcat(-new - u * x[0], new - 0.2 * x[1], x[1] + 10 * u**2)

    k1 = slope(state, ends[0])
    k2 = slope(state + step / 2 * k1, (ends[0] + ends[1]) / 2)
    k3 = slope(state + step / 2 * k2, (ends[0] + ends[1]) / 2)
    k4 = slope(state + step * k3, ends[1])
    advance = casadi.Function(
        "advance", [state, ends], [state + step / 6 * (k1 + 2 * k2 + 2 * k3 + k4)]
    )
    path, knots = casadi.SX.sym("path", 3, intervals), casadi.SX.sym("knots", 1, intervals + 1)
    before = casadi.horzcat(casadi.DM([0.99, 0.01, 0]), path[:, :-1])
    gaps = path - advance.map(intervals)(before, casadi.vertcat(knots[:-1], knots[1:]))
    problem = {
        "x": casadi.vertcat(casadi.vec(path), knots.T),
        "f": path[2, -1],
        "g": casadi.vec(gaps),
    }
    solver = casadi.nlpsol(
        "solver", "ipopt", problem, {"ipopt.print_level": 0, "ipopt.sb": "yes", "print_time": 0}
    )
    free, count = np.full(3 * intervals, np.inf), intervals + 1
    given = {
        "x0": np.append(np.tile([0.99, 0.01, 0], intervals), np.full(count, 0.05)),
        "lbx": 0,
        "ubx": np.append(free, np.full(count, 0.1)),
    }
    return lambda: float(solver(lbg=0, ubg=0, **given)["f"])


def optimal_control():
    model = rubella.loads(MODEL)

    def ours():
        return rubella.control(model, {"u": (0, 0.1)}, "I + 10 * u^2", until=60).cost

    cost, mine = ours(), seconds(ours, 5)
    show("control, once compiled", f"{1e3 * mine:.0f} ms; cost {cost:.6f}")
    # Each has the best of four relaxations. A user would have to search for it.
    stops = {"until u settles to 1e-3": 1e-3, "stopped on reaching our cost": None}
    for label, settled in stops.items():
        sweeps = [
            partial(forward_backward_sweep, cost, r, 60, settled) for r in (0.1, 0.2, 0.3, 0.5)
        ]
        theirs, found = min((seconds(sweep, 2), found) for sweep in sweeps if (found := sweep()))
        show(
            f"a sweep around solve_ivp, {label}",
            f"{theirs:.2f} s; {theirs / mine:.0f}x; cost {found:.6f}",
        )
    if not has("CasADi with IPOPT", "casadi"):
        return
    solve = with_casadi()
    solving, whole = seconds(solve), seconds(lambda: with_casadi()())
    show(
        "CasADi with IPOPT, solving",
        f"{1e3 * solving:.0f} ms; {solving / mine:.1f}x; cost {solve():.6f}",
    )
    show("  with building its problem", f"{1e3 * whole:.0f} ms; {whole / mine:.1f}x")


optimal_control()
sixteen_groups()
