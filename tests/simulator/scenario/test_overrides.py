import pytest

from bus.errors import BadInput
from bus.settings import CONTROLLERS, Control
from simulator.scenario.document import parse
from simulator.scenario.load import load_scenario, resolve


def changed(text, *assignments, **flags):
    return resolve(parse(text), None, {"set": assignments, "duration": 10, **flags})


def test_any_key_can_be_set_in_either_spelling():
    setup = changed(
        "[timing]\nmax_green_s = 50\n[approach.northbound]\nlength_m = 150",
        "timing.max_green=45 s",
        "Control.Order = central",
        "approach.NB.length=500 ft",
        'approach.SB.lanes=["L", "T", "T"]',
    ).setup
    assert (setup.timing.max_green_s, setup.control.order) == (45, "central")
    assert setup.site.lanes[0].stop_bar_m == pytest.approx(152.4) and len(setup.site.lanes) == 9


def test_a_key_of_the_site_reaches_approaches_that_state_their_own():
    stored = load_scenario(duration=10).toml
    assert {lane.stop_bar_m for lane in changed(stored, "site.length=150 m").setup.site.lanes} == {150}


@pytest.mark.parametrize("controller", sorted(set(CONTROLLERS) - {"site-plan"}))
def test_a_stored_run_takes_another_preset_whole_and_keeps_its_own_changes(controller):
    stored = load_scenario(duration=10, controller="paper", set={"control.max_rounds": 7}).toml
    control = changed(stored, controller=controller).setup.control
    assert control == Control.preset(controller)._replace(max_rounds=7)


def test_a_setting_changes_the_preset_whichever_comes_first():
    control = changed("seed = 1", "control.comfort=on", "control.controller=paper").setup.control
    assert control == Control.preset("paper")._replace(comfort=True)


@pytest.mark.parametrize(
    ("assignment", "complaint"),
    [
        ("control.order", "--set: 'control.order': write it as KEY=VALUE"),
        ("control.oder=central", "--set: .*did you mean order"),
        ("order=central", r"--set: .*belongs under \[control\]"),
        ("control.order=best", "--set: .*order: 'best' is not known"),
        ("seed.low=1", "--set: must be a table"),
        ("faults=[1", "--set: is not valid TOML"),
    ],
)
def test_a_bad_assignment_is_named(assignment, complaint):
    with pytest.raises(BadInput, match=complaint):
        changed("seed = 1", assignment)
