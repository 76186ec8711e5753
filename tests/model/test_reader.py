import numpy as np
import pytest

import rubella
from rubella.model.writer import write_model

GOOD = """infected = ["I"]
flows = [
  "S -> I: beta * S * I",
  "I -> R: gamma * I",
]
[parameters]
beta = 0.5
gamma = { value = 0.2, min = 0, max = 1 }
[initial]
S = 0.99
I = 0.01
R = 0
"""


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("gamma * I", "gama * I", 4, "Did you mean 'gamma'"),
        ("I -> R", "I -> Q", 4, "unknown compartment 'Q'"),
        ("I -> R:", "I R", 4, "not a flow"),
        ('["I"]', '["J"]', 1, "unknown compartment"),
        ("beta = 0.5", "beta = nan", 7, "finite"),
        ("beta = 0.5", "beta = 0,5", 7, "point in decimals"),
        ("beta = 0.5", 'beta = "9^9^9^9"', 7, "1e308"),
        ("beta = 0.5", 'beta = "1/0"', 7, "zero"),
        ("value = 0.2", "value = 2", 8, "out of range"),
        ("S = 0.99", "S = -1", 10, "zero or more"),
        ("beta = 0.5", 'beta = "x"\nx = "2 * beta"', None, "circular"),
        ("infected", "infectd", 1, "Did you mean 'infected'"),
        ("infected", "format = 9\ninfected", 1, "Upgrade"),
        ("gamma * I", "(" * 101 + "I" + ")" * 101, 4, "100 levels"),
        ("gamma * I", "__import__('os').getcwd()", 4, ""),
        ("gamma * I", "I.__class__", 4, ""),
        ("R = 0\n", "R = 0\n" + "".join(f"X{i} = 0\n" for i in range(198)), 9, "limit of 200"),
    ],
)
def test_an_error_names_the_file_line_and_remedy(write, old, new, line, words):
    with pytest.raises(rubella.InputError) as caught:
        rubella.load(write(GOOD.replace(old, new), "m.toml"))
    assert "m.toml, line " in str(caught.value) and words in str(caught.value)
    assert line in (None, caught.value.line)


def test_a_large_file_is_refused(write):
    with pytest.raises(rubella.InputError, match="1 MB"):
        rubella.load(write(GOOD + "#" * 1_000_000, "m.toml"))


def test_definitions_cannot_multiply_without_limit():
    doubling = "".join(f'd{i + 1} = "exp(d{i}) + sin(d{i})"\n' for i in range(40))
    with pytest.raises(rubella.InputError, match="written out"):
        rubella.loads(GOOD + '[define]\nd0 = "S"\n' + doubling)


@pytest.mark.parametrize(
    "content",
    [
        GOOD.encode("utf-8-sig"),
        GOOD.encode("utf-16"),
        GOOD.encode("utf-16-be"),
        GOOD.replace("\n", "\r\n"),
        GOOD.replace("beta * S * I", "beta×S·I").replace("gamma * I", "2*gamma*I − gamma*I"),
        GOOD.replace("->", "→").replace('["I"]', "[“I”]").replace("0.5", "5×10^-1"),
    ],
)
def test_a_file_saved_otherwise_reads_the_same(write, content):
    model, clean = rubella.load(write(content, "m.toml")), rubella.loads(GOOD)
    assert (model.rhs, model.values) == (clean.rhs, clean.values)


def test_names_that_mean_something_elsewhere_are_ordinary():
    text = '[equations]\nE = "-lambda*β*N^2*E + gamma"\n[parameters]\nlambda=2\nβ=3\nN=2\ngamma=1\n'
    model = rubella.loads(text + "[initial]\nE = 1")
    assert model.evaluate(model.rhs, model.start)[0] == -23


def test_powers_bind_as_in_mathematics():
    model = rubella.loads(GOOD.replace("0.5", '"-2^2 + 2^3^2 + 2^-1"'))
    assert model.values["beta"] == -4 + 512 + 0.5


@pytest.mark.parametrize("name", rubella.models())
def test_a_written_model_reads_back(name):
    model = rubella.load(name)
    again, state = rubella.loads(write_model(model)), np.arange(1.0, len(model.states) + 1)
    np.testing.assert_allclose(
        again.evaluate(again.rhs, state, 0.3), model.evaluate(model.rhs, state, 0.3)
    )
    assert (again.values, again.sets, len(again.claims)) == (
        model.values,
        model.sets,
        len(model.claims),
    )


def test_a_model_cannot_be_changed():
    model = rubella.load("sir")
    assert model.with_values(beta=9).values["beta"] == 9 != model.values["beta"]
    with pytest.raises(TypeError):
        model.parameters["beta"] = None


def test_flows_are_recovered_from_equations():
    arrows = {flow.arrow for flow in rubella.load("measles-sir").flows}
    assert arrows == {"→ S", "→ R", "S → I", "I → R", "S →", "I →", "R →"}


def test_mangled_files_give_only_input_errors():
    generator, refused = np.random.default_rng(0), 0
    for _ in range(400):
        text = list(GOOD)
        for place in generator.integers(len(text), size=2):
            text[place] = generator.choice(list("\"'[]{}=,.^*/-e9 \n"))
        try:
            rubella.loads("".join(text))
        except rubella.InputError:
            refused += 1
    assert refused > 300
