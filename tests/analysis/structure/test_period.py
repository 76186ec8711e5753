import pytest
from support import equations

import rubella
from rubella.analysis.structure.long_run import long_run


def forced(season, head="", **values):
    known = {"b": 420, "a": 0.05, "g": 40, "mu": 0.03} | values
    force = f"b*(1 + a*{season})*S*I"
    return equations(
        {"S": 0.1, "I": 0.001},
        known,
        'infected = ["I"]' + head,
        S=f"mu - {force} - mu*S",
        I=f"{force} - (g + mu)*I",
    )


def period_of(model):
    return float(long_run(model).periods(model.vector))


@pytest.mark.parametrize(
    ("season", "values", "period"),
    [
        ("cos(pi*t)^2", {}, 1),
        ("cos(pi*t)^2", {"a": 0}, 1),
        ("sin(pi*t)*cos(pi*t)", {}, 1),
        ("abs(sin(pi*t/T))", {"T": 365}, 365),
        ("(4*cos(2*pi*t/3)^3 - 3*cos(2*pi*t/3))", {}, 1),
        ("(cos(2*pi*t) + c*cos(pi*t))", {"c": 0}, 2),
        ("step(0.001 - mod(t, 2))", {}, 2),
        ("step(cos(pi*t)^2 - 0.5)", {}, 1),
        ("exp(-1e7*sin(pi*t/2)^2)", {}, 2),
    ],
)
def test_the_period_is_the_least_one(season, values, period):
    assert period_of(forced(season, **values)) == pytest.approx(period)


def test_a_files_period_that_is_too_long_is_shortened():
    model = forced("cos(2*pi*t)", "\nperiod = 3")
    assert period_of(model) == 1 and "repeat every 1" in long_run(model).notes[0]


def test_two_spellings_of_one_season_have_one_period_doubling():
    first, second = (
        rubella.bifurcate(forced(season, b=600), "a", 0, 0.3, orbit_diagram=False).points
        for season in ("cos(pi*t)^2", "(1 + cos(2*pi*t))/2")
    )
    assert [(p.kind, pytest.approx(p.value)) for p in first] == [(p.kind, p.value) for p in second]
    assert {p.kind for p in first if p.cycles == 1} == {"period-doubling"}


def test_a_parameter_named_pi_does_not_change_a_cosine_in_silence(tmp_path):
    model = forced("cos(2*pi*t)", pi=7)
    for result in (
        rubella.analyze(model, budget=0, periods=0),
        rubella.simulate(model, until=1),
        rubella.threshold(model, "b"),
    ):
        assert any("own 'pi'" in warning for warning in result.warnings)
    for sound in (forced("cos(2*pi*t)", pi=3.1416), forced("cos(2*π*t)*pi/7", pi=7)):
        assert not rubella.simulate(sound, until=1).warnings
    assert period_of(rubella.load(rubella.export(sound, tmp_path / "m.toml"))) == 1
