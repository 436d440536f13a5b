"""Pedals act with a first-order lag. A point a little ahead of the vehicle obeys them at once.

That point leads by the lag times the speed, and the vehicle never passes it. So the planner and the reflex
drive the point, and know of no lag.
"""

import numpy as np

from bus.messages.wire import Sensors, Sighting
from bus.plans import Trajectory, travelled_m
from bus.settings import STEP_S, Setup


def without_lag(sensors: Sensors, lag_s: float) -> Sensors:
    own, ahead, accel_mps2 = sensors.own, sensors.ahead, sensors.accel_mps2
    lead_m = lag_s * (own.speed_mps - accel_mps2 * STEP_S / 2)
    return sensors._replace(
        own=own._replace(s_m=own.s_m + lead_m, speed_mps=max(own.speed_mps + lag_s * accel_mps2, 0.0)),
        ahead=ahead and ahead._replace(gap_m=ahead.gap_m - lead_m),
    )


def with_lag(planned: Trajectory, own: Sighting, setup: Setup) -> Trajectory:
    """What the vehicle itself will do, for the others to plan around."""
    tick_s = setup.timing.tick_s
    times_s = np.arange(planned.s_m.size) * tick_s
    speeds = np.interp(times_s - setup.vehicles.pedal_lag_s, times_s, planned.speed_mps)
    speeds[0] = own.speed_mps
    return Trajectory(own.s_m + travelled_m(speeds, tick_s), speeds)
