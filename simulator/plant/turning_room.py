"""The room that a turning vehicle takes from those behind it in its own lane."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bus.settings import Body
from bus.site import SiteMap
from simulator.plant.geometry import Ground, Outlines
from simulator.plant.vehicle import Vehicle

_PARTED_BY_M = 0.4  # the air between two bodies whose paths have split
_USUAL_SWING_M = 1.0  # any standing gap covers this much
_STEP_M = 0.25


class Room(NamedTuple):
    """Of a leader, for a follower on one path."""

    parted_m: float  # from here on it cannot be touched
    swing_m: float  # in a tight turn, it takes this much more of the path than its length


class TurningRoom:
    """Works each case out from the outlines, when it first comes up."""

    def __init__(self, site: SiteMap, ground: Ground, bodies: Sequence[Body]) -> None:
        self._site, self._ground, self._bodies = site, ground, bodies
        self._known: dict[tuple[int, int, int], Room] = {}

    def parted_m(self, leader: Vehicle, follows_on: int) -> float:
        return self._room(leader, follows_on).parted_m

    def tail_m(self, leader: Vehicle, follows_on: int) -> float:
        """The swing comes and goes by degrees, so that the tail never moves back."""
        tail_m = leader.s_m - leader.body.length_m
        if swing_m := self._room(leader, follows_on).swing_m:
            turned_m = self._site.paths[leader.path].box_exit_m + leader.body.length_m + 2 * swing_m
            return tail_m - max(min(swing_m, -leader.to_bar_m, (turned_m - leader.s_m) / 2), 0.0)
        return tail_m

    def _room(self, leader: Vehicle, follows_on: int) -> Room:
        key = (leader.path, leader.vehicle_class, follows_on)
        if key not in self._known:
            followers = self._site.paths[follows_on].classes
            rooms = [self._measure(leader, follows_on, self._bodies[each]) for each in followers]
            self._known[key] = Room(*map(max, zip(*rooms, strict=True)))
        return self._known[key]

    def _measure(self, leader: Vehicle, follows_on: int, follower: Body) -> Room:
        exits_m = (self._site.paths[path].box_exit_m for path in (leader.path, follows_on))
        length_m = leader.body.length_m
        s_m = np.arange(leader.stop_bar_m, max(exits_m) + 2 * length_m, _STEP_M)
        behind_m = np.arange(leader.stop_bar_m - length_m - 1, s_m[-1], _STEP_M)
        ahead, behind = (
            Outlines.behind(*self._ground.pose(path, at_m, body.length_m), body.length_m, body.width_m)
            for path, at_m, body in (
                (leader.path, s_m[:, None], leader.body),
                (follows_on, behind_m[None, :], follower),
            )
        )
        near = ahead.grown(_PARTED_BY_M).overlap(behind.grown(_PARTED_BY_M))
        swing_m = float((s_m[:, None] - behind_m)[ahead.overlap(behind)].max()) - length_m + _STEP_M
        return Room(float(s_m[near.any(axis=1)].max()) + _STEP_M, swing_m * (swing_m > _USUAL_SWING_M))
