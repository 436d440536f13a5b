"""Trajectories, and their compact form on the air.

Sample 0 is the tick's start, which was measured. Sample 1 is the next tick, from which a vehicle can choose.
"""

import struct
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bus.messages.air import Plan
from bus.settings import Setup, Timing

Floats = NDArray[np.float64]

# A vehicle predicts this many humans ahead anew before itself, so news runs down a queue in few rounds.
PREDICTED_AHEAD = 3


class Trajectory(NamedTuple):
    """Position and speed at each tick."""

    s_m: Floats
    speed_mps: Floats


def sample_times(timing: Timing) -> Floats:
    return np.arange(timing.steps + 2, dtype=np.float64) * timing.tick_s


def tolerances(setup: Setup) -> Floats:
    """Epsilon of (37), per sample. It grows with time because nobody acts on the far end of a plan."""
    return setup.control.tolerance_m * (1 + (sample_times(setup.timing) / 3) ** 2)


def travelled_m(speeds: Floats, tick_s: float) -> Floats:
    """From the first sample. Trapezoids are exact, because acceleration is constant over a tick."""
    distances: Floats = (np.cumsum(speeds) - (speeds + speeds[0]) / 2) * tick_s
    return distances


def pack(tick: int, trajectory: Trajectory) -> Plan:
    """A steady tail is left out, so a cruising or standing vehicle sends one speed."""
    speeds = np.rint(np.clip(trajectory.speed_mps, 0, 600) * 100).astype("<u2")
    changes = np.flatnonzero(speeds != speeds[-1])
    kept = changes[-1] + 2 if changes.size else 1
    return Plan(tick, round(float(trajectory.s_m[0]) * 100), speeds[:kept].tobytes())


def position_m(plan: Plan, tick: int, timing: Timing) -> float:
    """The first sample of `unpack`, at a fraction of its cost."""
    elapsed = max(tick - plan.tick, 0)
    passed = struct.unpack_from(f"<{min(elapsed + 1, len(plan.speeds) // 2)}H", plan.speeds)
    summed: float = sum(passed) + (elapsed + 1 - len(passed)) * passed[-1] - (passed[0] + passed[-1]) / 2
    return (plan.s_cm + summed * timing.tick_s) / 100


@lru_cache(maxsize=512)
def unpack(plan: Plan, tick: int, timing: Timing) -> Trajectory:
    """The plan from `tick` on. The arrays are shared, so they are read-only."""
    given = np.frombuffer(plan.speeds, "<u2")
    elapsed = max(tick - plan.tick, 0)
    skipped = min(elapsed, given.size)
    speeds = np.empty(skipped + timing.steps + 2)
    speeds[: given.size] = given[: speeds.size]
    speeds[given.size :] = given[-1]
    speeds *= 0.01
    s_m = travelled_m(speeds, timing.tick_s)
    s_m += plan.s_cm / 100 + (elapsed - skipped) * timing.tick_s * speeds[-1]
    s_m.flags.writeable = speeds.flags.writeable = False
    return Trajectory(s_m[skipped:], speeds[skipped:])
