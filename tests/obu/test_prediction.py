import math

import numpy as np
import pytest

from bus.plans import Trajectory, sample_times
from bus.settings import Setup
from obu.prediction import predict
from tests.layouts import paper_site

SETUP = Setup(paper_site())
PATH, LANE = SETUP.site.paths[0], SETUP.site.lanes[0]
TIMES_S = sample_times(SETUP.timing)


def test_a_driver_settles_one_reaction_time_behind_a_slower_leader():
    leader = Trajectory(50 + 6 * TIMES_S, np.full_like(TIMES_S, 6.0))
    path = predict(SETUP, PATH, 0.0, 12.0, leader, 0)
    assert path.speed_mps[-1] == pytest.approx(6, abs=0.05)
    assert leader.s_m[-1] - path.s_m[-1] == pytest.approx((13 + 11.8) * 0.3048 + 6, abs=0.3)


def test_a_driver_stops_at_a_red_and_goes_when_it_opens():
    assert LANE.stop_bar_m - 1 < predict(SETUP, PATH, 120.0, 12.9, None, math.inf).s_m[-1] < LANE.stop_bar_m
    opening = predict(SETUP, PATH, 120.0, 12.9, None, 30).s_m
    assert opening[30] < LANE.stop_bar_m < opening[34]


def test_a_driver_who_cannot_stop_goes_on():
    assert predict(SETUP, PATH, LANE.stop_bar_m - 15, 12.9, None, math.inf).speed_mps.min() >= 12.9
