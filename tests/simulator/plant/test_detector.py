"""The sensors err as much as their settings say."""

from itertools import groupby

import numpy as np
import pytest

from bus.settings import Accuracy, Setup
from simulator.plant.detector import FIRST_GHOST, RoadsideSensor
from simulator.plant.road import Road
from simulator.plant.vehicle import Vehicle
from tests.simulator.plant.street import shared_site

CARS = 20


def frames(count, **accuracy):
    setup = Setup(shared_site(), sensors=Accuracy(**accuracy))
    road = Road(setup)
    for each in range(1, CARS + 1):
        bar_m, car = setup.site.lanes[0].stop_bar_m, setup.vehicles.bodies[0]
        road.add(Vehicle(each, "hv", 2, 0, bar_m, 0.0, False, 0, car, s_m=11.0 * each, speed_mps=5.0))
    detector, found = RoadsideSensor(setup, road, seed=1), []
    for step in range(5 * count):
        detector.look(step)
        if step % 5 == 0:
            found.append(detector.detection(step / 10, blind=False))
        road.vehicles[1].s_m += 0.001
    return found


def test_noise_misses_and_false_detections_have_their_rates():
    found = frames(
        2000, position_noise_m=0.14, miss_share=0.164, miss_run_s=1.0, false_share=0.03, false_run_s=1.0
    )
    seen = [each for frame in found for each in frame.vehicles]
    real = [each for each in seen if each.vehicle < FIRST_GHOST]
    assert len(real) / (CARS * 2000) == pytest.approx(0.836, abs=0.01)
    assert len(real) / len(seen) == pytest.approx(0.97, abs=0.003)
    assert np.std([each.s_m - 11 * each.vehicle for each in real if each.vehicle > 1]) == pytest.approx(
        0.14, 0.03
    )
    hidden = groupby(all(each.vehicle != 2 for each in frame.vehicles) for frame in found)
    assert np.mean([len(list(run)) / 2 for is_hidden, run in hidden if is_hidden]) == pytest.approx(1.0, 0.15)


def test_a_late_frame_shows_the_past_and_says_so():
    frame = frames(4, latency_s=0.7)[3]
    assert (frame.age_s, frame.vehicles[0].s_m) == pytest.approx((0.7, 11.008))


def test_an_anonymous_frame_tells_nobody_and_a_turn_only_past_the_bar():
    (frame,) = frames(1, anonymous=True)
    assert {(each.vehicle, each.path, each.s_m > 198.12) for each in frame.vehicles} == {
        (0, 0, False),
        (0, 2, True),
    }
