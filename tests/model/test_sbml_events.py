import numpy as np
import pytest

import rubella

libsbml, roadrunner = pytest.importorskip("libsbml"), pytest.importorskip("roadrunner")


def sbml(*events):
    """X decays at the rate k, and `twice` is a rule on the parameter a."""
    document = libsbml.SBMLDocument(3, 1)
    model = document.createModel()
    for name, value in {"X": 50, "k": 0.2, "a": 7, "b": 1, "twice": 0, "late": 3}.items():
        parameter = model.createParameter()
        parameter.setId(name), parameter.setValue(value), parameter.setConstant(name == "late")
    for rule, name, formula in (
        (model.createRateRule(), "X", "-k*X"),
        (model.createAssignmentRule(), "twice", "2*a"),
    ):
        rule.setVariable(name), rule.setMath(libsbml.parseL3Formula(formula))
    for test, assignments in events:
        event = model.createEvent()
        event.setUseValuesFromTriggerTime(True)
        trigger = event.createTrigger()
        (
            trigger.setMath(libsbml.parseL3Formula(test)),
            trigger.setInitialValue(True),
            trigger.setPersistent(True),
        )
        for name, formula in assignments.items():
            assignment = event.createEventAssignment()
            assignment.setVariable(name), assignment.setMath(libsbml.parseL3Formula(formula))
    return libsbml.writeSBMLToString(document)


def final(write, text):
    return rubella.simulate(write(text, "m.xml"), times=[10]).table["X"][0]


@pytest.mark.parametrize(
    "events",
    [
        [("time >= 3", {"a": "0", "X": "X + a"})],
        [("time > 3", {"X": "X + twice", "a": "1"})],
        [("time >= late", {"a": "1", "b": "a + 1"}), ("time >= 6", {"X": "X + a + b", "a": "20"})],
        [("time >= 3", {"a": "1"}), ("time >= 3", {"X": "X + a"})],
        [("time >= 3 && time < 5", {"k": "0.05", "X": "X + 100*k"})],
    ],
)
def test_assignments_read_the_values_from_before_their_event(write, events):
    runner = roadrunner.RoadRunner(sbml(*events))
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-10, 1e-12
    assert final(write, sbml(*events)) == pytest.approx(
        runner.simulate(0, 10, 101, ["X"])[-1, 0], rel=1e-6
    )


def test_a_trigger_at_one_time(write):
    assert final(write, sbml(("time == 4", {"X": "30"}))) == pytest.approx(30 * np.exp(-1.2))


def test_events_that_coincide_by_chance_are_refused(write):
    with pytest.raises(rubella.InputError, match="happen to coincide"):
        final(write, sbml(("time >= 3", {"X": "X + 1"}), ("time >= late", {"b": "X"})))


def test_a_fault_in_a_layout_annotation_is_no_fault_of_the_model(write):
    document = libsbml.readSBMLFromString(sbml())
    document.setLevelAndVersion(2, 4, False)
    layout = '<annotation><listOfLayouts xmlns="http://projects.eml.org/bcb/sbml/level2"><layout><dimensions/></layout></listOfLayouts></annotation>'
    text = libsbml.writeSBMLToString(document).replace("<model>", f"<model>{layout}")
    assert libsbml.readSBMLFromString(text).getNumErrors()
    assert final(write, text) == pytest.approx(50 * np.exp(-2))


def test_a_delayed_event_that_its_trigger_may_cancel_is_refused(write):
    document = libsbml.readSBMLFromString(sbml(("time >= 2 && time < 3", {"X": "30"})))
    event = document.getModel().getEvent(0)
    event.createDelay().setMath(libsbml.parseL3Formula("3"))
    event.getTrigger().setPersistent(False)
    with pytest.raises(rubella.InputError, match="cancelled when its trigger ends"):
        final(write, libsbml.writeSBMLToString(document))
