import pytest

import rubella

MODEL = """infected = ["I"]
[equations]
S = "-b*S*I"
I = "b*S*I - g*I"
[parameters]
b = 1
g = 0.5
tau = 3
[initial]
S = 0.9
I = 0.1
"""


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("g*I", "g*I(t - tau)", "delays are not"),
        ("g*I", "g*I[t-2]", "delays are not"),
        ("g*I", "g*I_{t - tau}", "delays are not"),
        ("g*I", "g*delay(I, tau)", "delays are not"),
        ("g*I", "g(t - tau)*I", "To multiply"),
        ("g*I", "g*I(1 - S)", "To multiply"),
        ('I = "b', '"D^0.9 I" = "b', "fractional derivative"),
        ("g*I", "D^tau(I)", "fractional derivative"),
        ("g*I", "caputo(I, 0.9)", "fractional derivative"),
        ("[equations]", "order = 0.9\n[equations]", "fractional derivative"),
    ],
)
def test_delays_and_fractional_derivatives_are_refused_by_name(old, new, words):
    with pytest.raises(rubella.InputError, match=words) as caught:
        rubella.loads(MODEL.replace(old, new))
    assert caught.value.line


@pytest.mark.parametrize(
    ("about", "words"),
    [("fractional order", "ordinary derivatives"), ("incubation delay", "have none")],
)
def test_a_parameter_for_one_of_those_is_not_ignored_in_silence(about, words):
    model = rubella.loads(MODEL.replace("tau = 3", f'tau = {{ value = 0.9, about = "{about}" }}'))
    assert words in rubella.simulate(model, until=1).warnings[0]
    assert not rubella.simulate(rubella.loads(MODEL), until=1).warnings
