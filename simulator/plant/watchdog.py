"""What a CAV does by itself in a step for which its OBU has set no pedals.

For a step or two it coasts or keeps braking, harder only to stay able to stop. After that it stops at the
bar whatever the lamp, if emergency braking is enough. Otherwise it finishes the crossing behind those in its
last clearance, except any that stand at a red or a flash.
"""

from collections.abc import Sequence

from bus.messages.cabinet import Face, Lamp
from bus.settings import STEP_S
from simulator.plant.kinematics import can_stop, ease_to, keep_stoppable, stopping_m
from simulator.plant.right_of_way import yielding
from simulator.plant.road import Road
from simulator.plant.stop_bar import for_pedestrians, stop_at_bar
from simulator.plant.vehicle import Vehicle

BRIDGE_S = 2.5 * STEP_S  # a gap of two steps is a hiccup, and not worth a jolt
_GENTLE_MPS2 = 2.0  # no surprise to the driver behind
_LEAST_GAP_M = 0.5  # left after an emergency stop


def watchdog_accel_mps2(vehicle: Vehicle, road: Road, faces: Sequence[Face], silent_s: float) -> float:
    """`silent_s` runs from the last pedals to the start of the coming step."""
    speed_mps = vehicle.speed_mps
    bridging = silent_s < BRIDGE_S
    stoppable = can_stop(speed_mps, vehicle.to_bar_m, vehicle.body.emergency_brake_mps2)
    if bridging:
        accel_mps2 = min(vehicle.accel_mps2, 0.0)
        if stoppable and faces[vehicle.lane].shown != Lamp.GREEN:
            accel_mps2 = min(
                accel_mps2, keep_stoppable(speed_mps, vehicle.to_bar_m, vehicle.body.emergency_brake_mps2)
            )
    elif stoppable:
        accel_mps2 = min(0.0, stop_at_bar(vehicle, road, _GENTLE_MPS2))
    else:
        accel_mps2 = _finishing(vehicle, road)
    return min(
        accel_mps2,
        _following(vehicle, road, gently=not bridging),
        for_pedestrians(vehicle, road, faces),
        yielding(vehicle, road, faces, gently=not bridging),
    )


def _finishing(vehicle: Vehicle, road: Road) -> float:
    path = road.site.paths[vehicle.path]
    limit_mps = road.site.lane_of[vehicle.path].speed_limit_mps
    if vehicle.s_m < path.box_exit_m:
        limit_mps = min(limit_mps, path.box_speed_mps)
    return min(max((limit_mps - vehicle.speed_mps) / STEP_S, -road.limits.max_brake_mps2), _GENTLE_MPS2)


def _following(vehicle: Vehicle, road: Road, *, gently: bool) -> float:
    leader, limits, speed_mps = vehicle.leader, road.limits, vehicle.speed_mps
    if leader is None:
        return limits.max_accel_mps2
    room_m = vehicle.gap_m + stopping_m(leader.speed_mps, limits.emergency_brake_mps2) - _LEAST_GAP_M
    accel_mps2 = keep_stoppable(speed_mps, room_m, vehicle.body.emergency_brake_mps2)
    if not gently:
        return accel_mps2
    brake_mps2 = limits.max_brake_mps2
    room_m = vehicle.gap_m + stopping_m(leader.speed_mps, brake_mps2) - limits.min_gap_m
    return min(accel_mps2, max(ease_to(speed_mps, room_m, brake_mps2), -brake_mps2))
