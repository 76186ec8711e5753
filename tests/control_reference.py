"""A control problem solved without rubella: by a forward–backward sweep, and directly."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import minimize_scalar

MODEL = """infected = ["I"]
flows = ["S -> I: 0.5 * S * I", "S ->: u * S", "I ->: 0.2 * I"]
parameters = { u = 0 }
initial = { S = 0.99, I = 0.01 }
"""


def run(control, price, span=(0, 60), start=(0.99, 0.01, 0), **options):
    def slopes(t, x):
        u, new = control(t), 0.5 * x[0] * x[1]
        return -new - u * x[0], new - 0.2 * x[1], x[1] + price(u)

    return solve_ivp(slopes, span, start, **{"rtol": 1e-9, "atol": 1e-12} | options)


def forward_backward_sweep(wanted, relaxation, most=100, settled=None):
    """For the cost I + 10u². The cost once it is within 1e-4 of `wanted`, or None if it never is.

    With `settled`, the control must also be within that share of what the sweep asks for.
    """
    times, knots = np.linspace(0, 60, 201), np.zeros(201)
    options = {"rtol": 1e-6, "atol": 1e-9, "dense_output": True}
    is_settled = settled is None
    for _ in range(most):

        def control(t, knots=knots):
            return np.interp(t, times, knots)

        forward = run(control, lambda u: 10 * u**2, **options)
        if is_settled and abs(forward.y[2, -1] / wanted - 1) < 1e-4:
            return forward.y[2, -1]

        def adjoint(t, p, forward=forward, control=control):
            (s, i, _), gap = forward.sol(t), p[0] - p[1]
            return 0.5 * i * gap + control(t) * p[0], 0.5 * s * gap + 0.2 * p[1] - 1

        backward = solve_ivp(adjoint, (60, 0), (0, 0), **options)
        best = np.clip(backward.sol(times)[0] * forward.sol(times)[0] / 20, 0, 0.1)
        is_settled = settled is None or np.abs(best - knots).sum() < settled * knots.sum()
        knots = knots + relaxation * (best - knots)
    return None


def best_single_switch(price):
    """The least cost, and its time, if u is 0.1 and then 0."""

    def cost(time):
        first = run(lambda t: 0.1, price, (0, time))
        return run(lambda t: 0.0, price, (time, 60), first.y[:, -1]).y[2, -1]

    found = minimize_scalar(cost, bounds=(0.01, 59), method="bounded")
    return found.fun, found.x
