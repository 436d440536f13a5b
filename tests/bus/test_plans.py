import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bus.messages.air import Plan
from bus.plans import Trajectory, pack, position_m, unpack
from bus.settings import Timing

TIMING = Timing()
SAMPLES = TIMING.steps + 2


def driven(speeds, s_m=10.0):
    speeds = np.array(speeds)
    return Trajectory(s_m + np.concatenate([[0], np.cumsum(speeds[1:] + speeds[:-1]) * 0.25]), speeds)


@given(st.lists(st.floats(0, 30), min_size=SAMPLES, max_size=SAMPLES), st.integers(0, SAMPLES - 1))
def test_a_plan_survives_the_air_to_a_decimetre_from_any_later_tick(speeds, later):
    sent = driven(speeds)
    received = unpack(pack(7, sent), 7 + later, TIMING)
    assert received.s_m.size == SAMPLES
    assert received.s_m[: SAMPLES - later] == pytest.approx(sent.s_m[later:], abs=0.11)


@given(st.lists(st.floats(0, 30), min_size=SAMPLES, max_size=SAMPLES), st.integers(0, 100))
def test_the_quick_position_is_that_of_the_unpacked_plan(speeds, tick):
    plan = pack(7, driven(speeds))
    assert position_m(plan, tick, TIMING) == pytest.approx(unpack(plan, tick, TIMING).s_m[0])


def test_a_cruising_vehicle_sends_one_speed_and_is_expected_to_keep_it():
    plan = pack(0, driven([12.0] * SAMPLES))
    assert len(plan.speeds) == 2
    assert unpack(plan, 1000, TIMING).s_m[0] == pytest.approx(10 + 12 * 500)


def test_an_overlong_plan_is_cut_to_the_horizon():
    assert unpack(Plan(0, 0, b"\x64\x00" * 600), 0, TIMING).s_m[-1] == pytest.approx(20.5)
