import pytest
from support import by_scipy, endemic, equations

import rubella


def growing(births=0.04, deaths=0.015, extra=0.0):
    return equations(
        {"S": 7000, "E": 0, "I": 30, "R": 1000},
        {"beta": 90, "k": 30, "g": 20, "b": births, "d": deaths, "p": 0.3, "a": extra},
        'infected = ["E", "I"]',
        S="b*(1 - p)*(S + E + I + R) - beta*S*I/(S + E + I + R) - d*S",
        E="beta*S*I/(S + E + I + R) - (k + d)*E",
        I="k*E - (g + d + a)*I",
        R="b*p*(S + E + I + R) + g*I - d*R",
    )


def r0_of(births, extra=0.0, p=0.3):
    return 90 * (1 - p) * 30 / ((30 + births) * (20 + births + extra))


@pytest.mark.parametrize(("births", "extra"), [(0.04, 0), (0.01, 0), (0.04, 3)])
def test_a_population_that_changes_size_is_analysed_in_shares(births, extra):
    model = growing(births, extra=extra)
    analysis = rubella.analyze(model, budget=0)
    assert (
        analysis.r0 == pytest.approx(r0_of(births, extra), rel=1e-9)
        and "share" in analysis.warnings[0]
    )
    late = rubella.simulate(model, times=[4000]).states[
        0
    ]  # in counts, which the analysis never ran
    assert list(endemic(analysis)[0].state.values()) == pytest.approx(late / late.sum(), rel=1e-5)
    assert rubella.threshold(model, "p").value == pytest.approx(
        1 - 1 / r0_of(births, extra, 0), rel=1e-9
    )


def test_a_sweep_may_start_where_births_balance_deaths():
    births = [0.015, 0.03, 0.01]
    found = rubella.sweep(growing(0.015), {"b": births}, ["r0"]).table["r0"]
    assert found.tolist() == pytest.approx([r0_of(b) for b in births], rel=1e-9)


def test_a_steady_population_stays_in_counts(tmp_path):
    steady, shrunk = (rubella.analyze(growing(0.015, extra=a), budget=0) for a in (0, 3))
    assert sum(steady.equilibria[0].state.values()) == pytest.approx(8030)
    assert any("no equilibrium in counts" in warning for warning in shrunk.warnings)
    assert (
        rubella.plot(rubella.analyze(growing(), budget=0), "phase-plane").axes[0].get_xlim()[1]
        < 1.1
    )


GROWING = {"S": "b*N - beta*S*I/N - d*S", "I": "beta*S*I/N - (g + d)*I"}
RATES = {"b": 0.05, "d": 0.02, "beta": 1, "g": 0.2}


@pytest.mark.parametrize(
    ("head", "start", "others"),
    [
        ("", {"N": 1000}, {"N": "(b - d)*N"}),
        ('[define]\nN = "S + I + R"', {"R": 0, "D": 0}, {"R": "g*I - d*R", "D": "d*N"}),
    ],
)
def test_shares_are_of_the_living_however_the_total_is_written(head, start, others):
    start = {"S": 990, "I": 10} | start
    result = rubella.analyze(
        equations(start, RATES, f'infected = ["I"]\n{head}', **GROWING, **others)
    )
    assert result.r0 == pytest.approx(1 / 0.25)
    assert [(e.state["S"], e.state["I"]) for e in endemic(result)] == [pytest.approx((0.25, 0.15))]


def test_hosts_that_grow_beside_steady_vectors_have_no_steady_state():
    model = equations(
        {"S": 990, "I": 10, "X": 5000, "Y": 0},
        RATES,
        'infected = ["I", "Y"]\n[define]\nN = "S + I"\nV = "X + Y"',
        S="b*N - beta*S*Y/V - d*S",
        I="beta*S*Y/V - (g + d)*I",
        X="V - 2*X*I/N - X",
        Y="2*X*I/N - Y",
    )
    for result in (rubella.analyze(model), rubella.threshold(model, "beta")):
        assert any("no steady state" in warning for warning in result.warnings)


def test_no_share_of_an_equilibrium_is_above_the_whole():
    rates = GROWING | {"I": f"{GROWING['I']} - 0.1*I", "N": "(b - d)*N - 0.1*I"}
    model = equations({"S": 990, "I": 10, "N": 1000}, RATES, 'infected = ["I"]', **rates)
    (point,) = endemic(rubella.analyze(model))
    end = by_scipy(model, [0, 600])[-1]
    assert (point.state["S"], point.state["I"]) == pytest.approx(end[:2] / end[2], rel=1e-5)
