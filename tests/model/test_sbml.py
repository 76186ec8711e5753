import libsbml
import numpy as np
import pytest
from support import equations, example

import rubella


def assert_agrees_with_roadrunner(path, until=50):
    roadrunner = pytest.importorskip("roadrunner")
    model, runner = rubella.load(path), roadrunner.RoadRunner(str(path))
    sbml = libsbml.readSBMLFromFile(str(path)).getModel()
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-12, 1e-16
    runner.integrator.maximum_num_steps = 10**6
    is_amount = [
        (s := sbml.getSpecies(n)) is None or s.getHasOnlySubstanceUnits()
        for n in model.compartments
    ]
    names = [
        n if plain else f"[{n}]" for n, plain in zip(model.compartments, is_amount, strict=True)
    ]
    theirs = np.array(runner.simulate(0, until, 78, names))
    ours = rubella.simulate(model, times=np.linspace(0, until, 78)).states
    assert (
        np.abs(ours - theirs) <= 1e-6 * np.abs(theirs) + 1e-9 * np.abs(theirs).max(axis=0)
    ).all()


def test_published_models_agree_with_roadrunner(real_data):
    paths = sorted((real_data / "sbml").glob("*.xml"))
    assert len(paths) == 9
    for path in paths:
        assert_agrees_with_roadrunner(path)


def switching():
    head = '[[event]]\nat = 3.1\nset = { X = "X / 2 + Y", Y = "X" }\n'
    rate = (
        "piecewise(t < 2, β, t < 7 and X > 0, min(β, mod(t, 3)), abs(1 - t / 9)) - X * step(t - 1)"
    )
    return equations({"X": "2 * β", "Y": 0}, {"β": 0.7}, head, X=rate, Y="sqrt(X) - tanh(Y) / 3")


@pytest.mark.parametrize("name", [*rubella.models(), "vector-host", "switching"])
def test_exports_are_valid_and_agree(name, tmp_path):
    model = (
        switching()
        if name == "switching"
        else example(name)
        if name == "vector-host"
        else rubella.load(name)
    )
    path = rubella.export(model, tmp_path / "model.xml")
    document = libsbml.readSBMLFromFile(str(path))
    document.checkConsistency()
    assert document.getNumErrors(libsbml.LIBSBML_SEV_ERROR) == 0
    assert_agrees_with_roadrunner(path, 10)
    again = rubella.load(path)
    assert (again.infected, again.time_unit) == (model.infected, model.time_unit)
    np.testing.assert_allclose(
        rubella.simulate(again, until=10).states,
        rubella.simulate(model, until=10).states,
        rtol=1e-7,
    )


def math(formula):
    return libsbml.writeMathMLToString(libsbml.parseL3Formula(formula)).partition("?>")[2]


def event(trigger, variable, value, more=""):
    return f"""<event id="e_{variable}{len(trigger)}" useValuesFromTriggerTime="true">
    <trigger initialValue="true" persistent="true">{math(trigger)}</trigger>{more}<listOfEventAssignments>
    <eventAssignment variable="{variable}">{math(value)}</eventAssignment></listOfEventAssignments></event>"""


def document(rules="", events="", more="", law="f(k, A) * big"):
    species = 'hasOnlySubstanceUnits="false" constant="false" boundaryCondition'
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"><model id="m">
<listOfFunctionDefinitions><functionDefinition id="f">{math("lambda(x, y, x * y / (1 + log(10, 1 + y)))")}
</functionDefinition></listOfFunctionDefinitions>
<listOfCompartments><compartment id="big" size="3" constant="true"/>
<compartment id="small" size="0.5" constant="true"/></listOfCompartments>
<listOfSpecies><species id="A" compartment="big" initialAmount="6" {species}="false"/>
<species id="B" compartment="small" initialConcentration="1" {species}="false"/>
<species id="C" compartment="small" initialConcentration="2" {species}="true"/></listOfSpecies>
<listOfParameters><parameter id="k" value="9" constant="true"/><parameter id="w" value="0.3" constant="false"/>
<parameter id="when" value="4" constant="true"/><parameter id="z" value="1" constant="false"/></listOfParameters>
<listOfInitialAssignments><initialAssignment symbol="B">{math("A + k")}</initialAssignment></listOfInitialAssignments>
<listOfRules>{rules}</listOfRules>{more}
<listOfReactions><reaction id="r" reversible="false">
<listOfReactants><speciesReference species="A" stoichiometry="1" constant="true"/></listOfReactants>
<listOfProducts><speciesReference species="B" stoichiometry="2" constant="true"/></listOfProducts>
<kineticLaw>{math(law)}<listOfLocalParameters><localParameter id="k" value="0.2"/></listOfLocalParameters></kineticLaw>
</reaction><reaction id="s" reversible="false">
<listOfReactants><speciesReference species="B" stoichiometry="1" constant="true"/>
<speciesReference species="C" stoichiometry="1" constant="true"/></listOfReactants>
<kineticLaw>{math("w * z * B * C / k")}</kineticLaw></reaction></listOfReactions>
<listOfEvents>{events}</listOfEvents></model></sbml>"""


@pytest.mark.parametrize(
    "parts",
    [
        {},
        {"rules": f'<rateRule variable="z">{math("r - z")}</rateRule>'},
        {"rules": f'<assignmentRule variable="z">{math("1 + sin(time) * A / 9")}</assignmentRule>'},
        {"events": event("time > when", "w", "2") + event("1.5 <= time", "w", "0")},
        {"events": event("time >= 2", "A", "A + B") + event("time >= 3.3", "w", "2 * w")},
        {
            "events": event("time >= 2", "C", "5", f"<delay>{math('1.5')}</delay>")
            + event("time >= 0", "w", "7")
        },
    ],
)
def test_each_construct_agrees_with_roadrunner(write, parts):
    assert_agrees_with_roadrunner(write(document(**parts), "m.xml"), 10)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (document(rules=f"<algebraicRule>{math('z - A')}</algebraicRule>"), "algebraic rule"),
        (document(events=event("A < 1", "w", "2")), "not at a fixed time"),
        (
            document(events=event("time > 1", "w", "2", f"<priority>{math('1')}</priority>")),
            "priority",
        ),
        (
            document(
                more=f"<listOfConstraints><constraint>{math('A > 0')}</constraint></listOfConstraints>"
            ),
            "constraint",
        ),
        (document(law="delay(A, 1)"), "'delay'"),
        (document(law="arctan(A)"), "'arctan'"),
        (document(rules=f'<rateRule variable="big">{math("1")}</rateRule>'), "size changes"),
        (document().replace('id="m"', 'id="m" conversionFactor="k"'), "conversion factor"),
        (
            document().replace(
                " level=",
                ' xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true" level=',
            ),
            "package 'comp'",
        ),
        (document().replace("<sbml", '<!DOCTYPE a [<!ENTITY b "c">]><sbml'), "DOCTYPE"),
        (document()[:-30], "not valid XML"),
        ("<html></html>", "not valid SBML"),
    ],
    ids=lambda value: value[:20],
)
def test_anything_else_is_refused_by_name(write, text, words):
    with pytest.raises(rubella.InputError, match=rf"m\.xml.*{words}"):
        rubella.load(write(text, "m.xml"))


def test_infected_compartments_can_be_named(real_data):
    model = rubella.load(real_data / "sbml" / "BIOMD0000000957.xml", infected=["Infected"])
    assert rubella.analyze(model).r0 > 1
