"""Follows the vehicles through noise, misses and false detections, and learns their names."""

import math
from collections.abc import Container, Mapping, Sequence
from itertools import count

from bus.kinematics import braking_m
from bus.messages.air import UNNAMED, Beacon
from bus.messages.cabinet import Face, Lamp
from bus.messages.wire import Detection, Sighting
from bus.plans import position_m
from bus.settings import Setup
from bus.site import SiteMap
from rsu.tracking.lane import LaneTargets, Target
from rsu.tracking.motion import Model, Motion
from rsu.view import Doubt, Track

UNSEEN = 1e-3  # after the warm-up, the chance that a vehicle has yet to be seen once
LOST_SIGHT_S = 2.0  # after this long with no frame, nothing can be matched
IDLE_AT_GREEN_S = 10.0  # first in line, no driver waits this long
IDLE_IN_BOX_S = 180.0  # longer than most stalls, as a wrong guess here could end in a collision
NAMING_SLACK_M = 0.5  # for the frame's age, and far less than a car


def warm_up_s(setup: Setup) -> float:
    """From when a vehicle comes into view until it is all but certain to have a track."""
    sensors, tick_s = setup.sensors, setup.timing.tick_s
    return 0.0 if sensors.detects_exactly else sensors.hidden_s(UNSEEN, tick_s) + sensors.latency_s + tick_s


class Tracker:
    """Turns each frame into one sighting for each vehicle, with how wrong it may be."""

    def __init__(self, setup: Setup, site: SiteMap) -> None:
        self._setup, self._site, self._model = setup, site, Model(setup)
        self._new_name = count(UNNAMED).__next__
        self._lanes = self._empty_lanes()
        self._frame_s, self._age_s = -setup.timing.tick_s, 0.0  # a run begins on an empty road
        self._warm_s = -math.inf
        self._naming_m = setup.sensors.own_margin_m + self._model.margin_m + NAMING_SLACK_M
        self._overhang_m = 2 * setup.sensors.own_margin_m  # so far past the bar, a CAV may think itself short

    @property
    def is_warming(self) -> bool:
        return self._frame_s < self._warm_s

    def update(
        self,
        detection: Detection,
        faces: Sequence[Face],
        tracks: Mapping[int, Track],
        cleared: Container[int],
    ) -> list[tuple[Sighting, Doubt]]:
        """`tracks` are the last tick's, and `cleared` hold clearances."""
        now, since_s = detection.t_s, detection.t_s - self._frame_s
        if detection.blind or since_s > max(LOST_SIGHT_S, 2.5 * self._model.tick_s):
            self._lanes, self._warm_s = self._empty_lanes(), now + warm_up_s(self._setup) + self._model.tick_s
        self._frame_s, self._age_s = now, detection.age_s
        frames: list[list[Sighting]] = [[] for _ in self._lanes]
        for seen in detection.vehicles:
            frames[self._site.paths[seen.path].lane].append(seen)
        found = []
        for lane, frame, face in zip(self._lanes, frames, faces, strict=True):
            for target in lane.vehicles:
                target.claimed_m = self._claimed_m(tracks.get(target.vehicle))
            lane.update(frame, now, since_s, warming=self.is_warming)
            is_first = True
            for target in list(lane.vehicles):
                track = tracks.get(target.vehicle)
                awaits_clearance = bool(track and track.negotiates) and target.vehicle not in cleared
                is_closed = face.lamp == Lamp.RED and not lane.turns_on_red
                target.held = is_closed or (face.lamp == Lamp.WHITE and awaits_clearance)
                self._settle_side(target.motion, lane.bar_m, automated=bool(track and track.automated))
                s_m = self._place_m(target.motion, lane.bar_m)
                heads_line, is_first = is_first and s_m <= lane.bar_m, is_first and s_m > lane.bar_m
                self._time_wait(target, heads_line, past_bar=s_m > lane.bar_m)
                if (track is None or track.heard_s < 0) and self._has_idled(
                    target, face, since_s, heads_line
                ):
                    lane.dismiss(target)
                else:
                    found.append(self._described(target, s_m))
        return found

    def name(self, beacon: Beacon, cleared: Container[int]) -> int | None:
        """Gives the target at the beacon's place its name, and returns the name that it had.

        Who is in the ledger keeps their name, as others have been told to wait for it.
        """
        lane, now = self._lanes[self._site.paths[beacon.path].lane], self._frame_s
        s_m = beacon.s_cm / 100 - beacon.speed_cmps / 100 * self._age_s
        near = [
            each
            for each in (*lane.vehicles, *lane.doubtful)
            if each.motion.seen_s == now
            and abs(each.motion.s_m - s_m) <= self._naming_m
            and abs(each.motion.speed_mps - beacon.speed_cmps / 100) <= self._model.margin_mps + 1.5
            and (each.path == beacon.path or not each.turn_known or each.motion.s_m <= lane.bar_m)
        ]
        target = min(near, key=lambda each: abs(each.motion.s_m - s_m), default=None)
        if target is None or target.vehicle == beacon.vehicle or beacon.vehicle in cleared:
            return None
        if target.vehicle in cleared:
            return None
        self._disown(beacon.vehicle)
        if target.vehicle < UNNAMED:  # until its owner disowns it too
            return None
        if target in lane.doubtful:
            lane.confirm(target)
        was, target.vehicle, target.path, target.turn_known = (
            target.vehicle,
            beacon.vehicle,
            beacon.path,
            True,
        )
        return was

    def _claimed_m(self, track: Track | None) -> float | None:
        if not (track and track.negotiates and track.plan):
            return None
        return position_m(track.plan, round(self._frame_s / self._model.tick_s), self._setup.timing)

    def _disown(self, vehicle: int) -> None:
        """The vehicle is elsewhere. What bore its name is someone else, or nobody."""
        for lane in self._lanes:
            for target in [each for each in lane.vehicles if each.vehicle == vehicle]:
                target.vehicle, target.turn_known = self._new_name(), lane.has_one_path
                if target.motion.seen_s < self._frame_s:
                    lane.vehicles.remove(target)

    def _empty_lanes(self) -> list[LaneTargets]:
        lanes = range(len(self._site.lanes))
        return [LaneTargets(self._setup, self._site, lane, self._model, self._new_name) for lane in lanes]

    def _settle_side(self, motion: Motion, bar_m: float, *, automated: bool) -> None:
        """Who stands at the bar waits there. A CAV just past it may wait or go, so it is in line and box."""
        if motion.speed_mps or motion.seen_s < self._frame_s:
            return
        if motion.s_m <= bar_m + motion.spread_m + automated * self._overhang_m:
            motion.rear_m = min(motion.rear_m, bar_m)
        if motion.s_m <= bar_m + motion.spread_m:
            motion.keep_behind(bar_m, 0.0, self._model.brake)

    def _place_m(self, motion: Motion, bar_m: float) -> float:
        """Now, not when the frame was taken. It stays in the queue until it has certainly passed the bar."""
        s_m = motion.s_m + motion.speed_mps * self._age_s
        return (
            min(s_m, bar_m)
            if motion.rear_m + braking_m(motion.rear_mps, self._model.emergency) <= bar_m
            else s_m
        )

    def _time_wait(self, target: Target, heads_line: bool, *, past_bar: bool) -> None:
        if past_bar:
            target.stopped_s = None
        elif heads_line and target.stopped_s is None and not target.motion.speed_mps:
            # A wait that began unwatched may be nearly over.
            target.stopped_s = self._frame_s - self.is_warming * self._setup.timing.max_wait_s

    def _has_idled(self, target: Target, face: Face, since_s: float, heads_line: bool) -> bool:
        """A false detection that lasts would hold its lane, or the box, for good."""
        in_box = target.motion.s_m > self._site.stop_bar_m[target.path]
        if target.may_be_clutter and (in_box or (heads_line and face.lamp == Lamp.GREEN)):
            target.idle_s += since_s
        return target.may_be_clutter and target.idle_s > (IDLE_IN_BOX_S if in_box else IDLE_AT_GREEN_S)

    def _described(self, target: Target, s_m: float) -> tuple[Sighting, Doubt]:
        motion, age_s = target.motion, self._age_s
        doubt = Doubt(
            max(motion.front_m + motion.front_mps * age_s - s_m, 0.0),
            max(s_m - motion.rear_m, 0.0),
            max(motion.front_mps - motion.speed_mps, 0.0),
            max(motion.speed_mps - motion.rear_mps, 0.0),
            target.turn_known,
        )
        place = (target.path, s_m, motion.speed_mps)
        return Sighting(target.vehicle, *place, target.stopped_s, motion.vehicle_class), doubt
