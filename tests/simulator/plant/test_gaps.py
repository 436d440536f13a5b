"""Who waits for whom, once a turn in a gap has begun."""

import pytest

from bus.messages.cabinet import Face, Lamp
from simulator.plant.gaps import settle_turns
from simulator.plant.road import Road
from simulator.plant.vehicle import Vehicle
from simulator.scenario.load import load_scenario


@pytest.mark.parametrize(("past_m", "owed"), [(0.001, (1,)), (-0.001, ())])
def test_a_turner_on_red_who_comes_to_rest_just_over_the_bar_is_waited_for(past_m, owed):
    setup = load_scenario(None, set={"site.lanes": "T R", "site.turn_on_red": True}).setup
    road, names = Road(setup), [path.name for path in setup.site.paths]

    def standing(number, name, past_m):
        path = names.index(name)
        lane = setup.site.paths[path].lane
        bar_m = setup.site.lanes[lane].stop_bar_m
        road.add(
            Vehicle(number, "hv", path, lane, bar_m, 0.0, False, 0, setup.vehicles.bodies[0], bar_m + past_m)
        )
        return road.vehicles[number]

    turner, other = standing(1, "NBR", past_m), standing(2, "EBT", -0.8)
    faces = [Face(Lamp.GREEN if lane.name == "EBT" else Lamp.RED, 0.0) for lane in setup.site.lanes]
    settle_turns(road, faces, [turner])
    assert other.yields_to == owed
