"""Each proof is checked from its printed formulas, and none is given where there cannot be one."""

import json

import numpy as np
import pytest
import sympy as sp

import rubella
from rubella.analysis.proofs.signs import sign_of
from rubella.model.expression import parse


def model(flows, dying="", **values):
    lines = flows.split("; ") + [f"{name} ->: mu * {name}" for name in dying]
    names = [n for n in "SVEIR" if any(n in line.split(":")[0] for line in lines)]
    start = "".join(f"{name} = {0.9 if name == 'S' else 0.1 * (name == 'I')}\n" for name in names)
    infected, given = (
        [n for n in "EI" if n in names],
        "".join(f"{n} = {v}\n" for n, v in values.items()),
    )
    return rubella.loads(
        f"infected = {json.dumps(infected)}\nflows = {json.dumps(lines)}\n[parameters]\n{given}[initial]\n{start}"
    )


SEIR = "-> S: mu * (S + E + I + R); S -> E: beta * S * I / (S + E + I + R); E -> I: s * E; I -> R: g * I"
PROVABLE = {
    "sis": model("S -> I: beta * S * I; I -> S: g * I", beta=2, g=1),
    "sirs": model("-> S: mu; S -> I: beta * S * I; I -> R: g * I; R -> S: w * R", "SIR", beta=2, g=1, w=0.1, mu=0.02),
    "seir": model(SEIR, "SEIR", beta=2, g=1, s=2, mu=0.02),
    "leaky": model("-> S: (1 - p) * mu; -> V: p * mu; S -> V: v * S; S -> I: beta * S * I; V -> I: e * beta * V * I; I ->: g * I", "SVI", beta=8, g=1, v=0.03, p=0.2, e=0.1, mu=0.02),
}  # fmt: skip


def check(found, kind, point):
    """At random points of the region: the function is positive, and falls as the report says."""
    proof, model = found.to_dict()["global_stability"][kind], found.model
    assert proof["proved"], proof
    names = [
        *model.parameters,
        *model.compartments,
        *(f"{n}_star" for n in model.compartments),
        "f",
        "R0",
    ]
    values = (
        model.values | {f"{n}_star": value for n, value in point.state.items()} | {"R0": found.r0}
    )

    def formula(text):
        return parse(text, names).subs("f", parse(proof["where"].get("f", "0"), names)).subs(values)

    function, stated = formula(proof["function"]), formula(proof["derivative"])
    true = sum(function.diff(x) * rate for x, rate in zip(model.states, model.rhs, strict=True))
    states = np.random.default_rng(0).dirichlet(np.ones(len(model.states)), 3000)
    for bound in (text.split(" <= ") for text in proof["region"] if " <= " in text):
        states = states[model.evaluate([formula(bound[0]) - formula(bound[1])], states)[:, 0] <= 0]
    level, slope, said = model.evaluate([function, true, stated], states).T
    assert len(states) > 100 and level.min() > 0 and slope.max() < 0
    assert said == pytest.approx(slope, rel=1e-7, abs=1e-12)


@pytest.mark.parametrize("name", PROVABLE)
def test_both_states_of_the_textbook_models(name):
    above = rubella.analyze(PROVABLE[name])
    check(above, "endemic", above.equilibria[1])
    healthy = above.to_dict()["global_stability"]["disease_free"]
    assert not healthy["proved"] and healthy["condition"] == "R0 < 1"
    below = rubella.analyze(PROVABLE[name].with_values(beta=0.5))
    check(below, "disease_free", below.equilibria[0])
    assert not below.global_stability.endemic.proved


UNPROVABLE = {
    "imperfect vaccine": model("S -> V: v * S; V -> S: w * V; S -> I: beta * S * I; V -> I: e * beta * V * I; I -> S: g * I", beta=4, g=1, v=0.5, w=0.02, e=0.2),
    "limited treatment": model("-> S: mu; S -> I: beta * S * I; I -> R: g * I + c * I / (1 + a * I)", "SIR", beta=1.5, g=0.1, c=2, a=100, mu=0.1),
    "reinfection": model("-> S: mu; S -> I: beta * S * I; R -> I: e * beta * R * I; I -> R: g * I", "SIR", beta=0.9, g=1, e=5, mu=0.1),
    "squared": model("-> S: mu; S -> I: beta * S * I + k * S * I^2; I -> R: g * I", "SIR", beta=0.5, k=200, g=1, mu=0.1),
}  # fmt: skip


@pytest.mark.parametrize("name", UNPROVABLE)
def test_a_backward_bifurcation_gets_no_proof_even_if_its_endemic_states_were_missed(name):
    from rubella.analysis.equilibria.in_r0 import InR0
    from rubella.analysis.proofs.global_stability import global_stability
    from rubella.analysis.structure.roles import structure_of

    found = rubella.analyze(UNPROVABLE[name], budget=0)
    assert found.r0 < 1 and len(found.equilibria) == 3
    for shown in (found.equilibria, found.equilibria[:1], found.equilibria[2:]):
        unknown = InR0(found.model, None, None)
        verdicts = global_stability(structure_of(found.model), shown, True, found.r0, unknown, 20)
        assert not (verdicts.disease_free.proof or verdicts.endemic.proof)
        assert verdicts.disease_free.reason and verdicts.endemic.reason


def test_signs_that_depend_on_the_values_are_never_claimed():
    x, y = sp.symbols("x y")
    assert [sign_of(f) for f in (x * y + 1, -x / (1 + y), x - x, x**2 - y**2, 1 - x, sp.sqrt(x))] == [1, -1, 0, None, None, None]  # fmt: skip
    assert sign_of((x - y) ** 2) is None  # it is zero where they are equal


@pytest.mark.parametrize("name", ["seir-ir-seasonal", "sir"])
def test_a_reason_is_given_where_none_applies(name):
    found = rubella.analyze(name, periods=0).to_dict()["global_stability"]
    assert all(not verdict["proved"] and verdict["reason"] for verdict in found.values())
