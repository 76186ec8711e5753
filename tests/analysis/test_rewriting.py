"""A model that is rewritten without changing its meaning keeps its R0, equilibria and bifurcations."""

import re
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
import pytest

import rubella


@dataclass(frozen=True)
class Spec:
    flows: tuple
    start: dict
    values: dict
    infected: tuple
    vary: tuple
    equations: dict | None = None
    names: dict = field(default_factory=dict)
    """The first name of each that was renamed."""
    people: float = 1.0

    def rates(self):
        return self.equations or {
            name: " ".join(
                f"{'+' if b == name else '-'} ({r})" for a, b, r in self.flows if name in (a, b)
            )
            for name in self.start
        }

    def model(self):
        def table(title, entries):
            return f"[{title}]\n" + "".join(f'{k} = "{v}"\n' for k, v in entries.items())

        lines = [f"{a} -> {b}: {rate}" for a, b, rate in self.flows]
        dynamics = table("equations", self.equations) if self.equations else f"flows = {lines!r}\n"
        tables = table("parameters", self.values) + table("initial", self.start)
        return rubella.loads(f"infected = {list(self.infected)!r}\n{dynamics}{tables}")


def spec(lines, start, values, infected, vary):
    flows = tuple(
        re.fullmatch(r"(\w*) ?-> ?(\w*): (.*)", line).groups() for line in lines.split("; ")
    )
    return Spec(flows, start, values, tuple(infected.split()), vary)


def deaths(names):
    return "; ".join(f"{name} ->: mu*{name}" for name in names.split())


MODELS = {
    "waning": spec(
        "S -> E: beta*S*I; E -> I: k*E; I -> R: g*I; R -> S: w*R",
        {"S": 0.98, "E": 0.01, "I": 0.01, "R": 0},
        {"beta": 0.9, "k": 0.3, "g": 0.2, "w": 0.05}, "E I", ("beta", 0.05, 2),
    ),
    "backward": spec(
        "-> S: mu; S -> V: v*S; S -> I: beta*S*I; V -> I: e*beta*V*I; I -> S: g*I; " + deaths("S I V"),
        {"S": 0.5, "I": 0.1, "V": 0.4},
        {"beta": 15, "v": 0.5, "e": 0.05, "g": 1, "mu": 0.01}, "I", ("beta", 1, 25),
    ),
    "squared": spec(
        "-> S: mu; S -> I: beta*S*I^2; I -> R: g*I; " + deaths("S I R"),
        {"S": 0.9, "I": 0.1, "R": 0},
        {"beta": 150, "g": 1.7, "mu": 0.3}, "I", ("beta", 20, 300),
    ),
    "strains": spec(
        "-> S: mu; S -> I: beta*S*I; S -> J: c*S*J; I -> R: g*I; J -> R: h*J; " + deaths("S I J R"),
        {"S": 0.9, "I": 0.05, "J": 0.05, "R": 0},
        {"beta": 2.5, "c": 0.9, "g": 0.65, "h": 0.25, "mu": 0.05}, "I J", ("beta", 0.3, 3),
    ),
    "growing": spec(
        "-> S: b*(S + I + R); S -> I: beta*S*I/(S + I + R); I -> R: g*I; I ->: a*I; " + deaths("S I R"),
        {"S": 0.9, "I": 0.1, "R": 0},
        {"beta": 3, "g": 0.7, "a": 0.2, "b": 0.05, "mu": 0.02}, "I", ("beta", 0.3, 5),
    ),
}  # fmt: skip


def substituted(text, words):
    return re.sub(r"[A-Za-z]\w*", lambda match: words.get(match[0], match[0]), text)


def renamed(old, generator):
    known = [*old.start, *old.values]
    new = dict(
        zip(
            known,
            map(str, generator.permutation([f"z{i}" for i in range(len(known))])),
            strict=True,
        )
    )
    return replace(
        old,
        flows=tuple(tuple(substituted(part, new) for part in flow) for flow in old.flows),
        start={new[k]: v for k, v in old.start.items()},
        values={new[k]: v for k, v in old.values.items()},
        infected=tuple(new[k] for k in old.infected),
        vary=(new[old.vary[0]], *old.vary[1:]),
        names={v: k for k, v in new.items()},
    )


def reordered(old, generator):
    def shuffled(items):
        return [items[i] for i in generator.permutation(len(items))]

    tables = {
        name: dict(shuffled(list(getattr(old, name).items()))) for name in ("start", "values")
    }
    return replace(old, flows=tuple(shuffled(old.flows)), **tables)


def in_other_time(old, generator):
    factor = generator.choice([1 / 365, 52, 365])
    return replace(old, flows=tuple((a, b, f"{factor}*({rate})") for a, b, rate in old.flows))


def in_people(old, generator):
    size = float(generator.choice([1e3, 1e6, 3e8]))
    shares = {name: f"({name}/{size})" for name in old.start}
    flows = tuple((a, b, f"{size}*({substituted(rate, shares)})") for a, b, rate in old.flows)
    return replace(old, flows=flows, start={k: size * v for k, v in old.start.items()}, people=size)


def as_equations(old, generator):
    return replace(old, equations=old.rates())


def with_a_counter(old, generator):
    counted = old.flows[generator.integers(1, 4)][2]
    return replace(
        old, start={"C": 0, **old.start}, equations={"C": f"0.4*({counted})", **old.rates()}
    )


def without_the_last(old, generator):
    """It is what the others leave of the total, and nothing at all if no rate uses it."""
    *kept, last = old.start
    rest = {last: f"(1 - {' - '.join(kept)})"}
    equations = {name: substituted(old.rates()[name], rest) for name in kept}
    return replace(old, start={name: old.start[name] for name in kept}, equations=equations)


def results(written):
    model = written.model()
    analysis = rubella.analyze(model, budget=0)
    size = 1.0 if analysis.to_dict()["in_shares"] else written.people
    equilibria = [
        ({written.names.get(k, k): v / size for k, v in point.state.items()}, point.stable)
        for point in analysis.equilibria
    ]
    found = rubella.bifurcate(model, *written.vary)
    assert not any("confirm" in warning or "could not" in warning for warning in found.warnings)
    return analysis.r0, equilibria, found.points


@cache
def original(name):
    return results(MODELS[name])


def renamed_and_reordered(old, generator):
    return reordered(renamed(old, generator), generator)


def in_other_units(old, generator):
    return in_people(in_other_time(old, generator), generator)


REWRITINGS = (
    renamed_and_reordered,
    in_other_units,
    as_equations,
    with_a_counter,
    without_the_last,
)


@pytest.mark.parametrize("rewrite", REWRITINGS)
@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=pytest.mark.xdist_group(n)) for n in MODELS]
)
def test_the_meaning_decides_and_not_the_spelling(name, rewrite):
    if (name, rewrite) == ("growing", without_the_last):
        pytest.skip("a total that changes cannot stand for the last compartment")
    generator = np.random.default_rng([list(MODELS).index(name), REWRITINGS.index(rewrite)])
    (r0, equilibria, points), expected = results(rewrite(MODELS[name], generator)), original(name)
    assert r0 == pytest.approx(expected[0], rel=1e-8)
    assert len(equilibria) == len(expected[1]) > 1
    for state, stable in expected[1]:
        shared = set(state) & set(equilibria[0][0])
        same = [
            s
            for other, s in equilibria
            if all(other[k] == pytest.approx(state[k], abs=1e-8) for k in shared)
        ]
        assert same == [stable]
    assert (
        [(p.kind, p.direction) for p in points]
        == [(p.kind, p.direction) for p in expected[2]]
        != []
    )
    assert [p.value for p in points] == pytest.approx([p.value for p in expected[2]], rel=1e-6)
