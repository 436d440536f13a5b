"""The 10 Hz safety reflex: a small check between the plan and the pedals.

It uses the vehicle's own sensors and the last clearance, and no plan of anyone's. After each step that it
allows, emergency braking still stops the vehicle short of
  - where the vehicle ahead could stop,
  - the stop bar, unless entry is permitted or it was permitted until too late to stop comfortably,
  - each crosswalk that is in use, and
  - each conflict, until the vehicle that crosses first is clear of it or cannot help clearing it in time.
So a lost message, a late plan or a dead OBU can cost delay but not safety. Each sensor's margin is added.
"""

import math
from collections.abc import Container, Sequence
from typing import NamedTuple

from bus.kinematics import STANDING_MPS, braking_m, can_stop, coast, most_accel, speed_after_m
from bus.messages.cabinet import Lamp
from bus.messages.wire import Pedals, Sensors, Sighting
from bus.settings import STEP_S, Setup
from bus.settings.timing import FLASH_BEAT_S
from bus.site import Conflict, SiteMap
from obu.gaps import Gaps

CLEARANCE_LIFE_S = 1.5  # outlasts two lost ticks, and ends long before a yellow does
FOLLOW_MARGIN_M = 1.0  # left between the bumpers after both have braked their hardest
MERGE_MARGIN_M = 2.5  # distances along two converging paths do not quite compare
CONFLICT_MARGIN_M = 0.3  # for the rounding of a stop to whole steps
BAR_MARGIN_M = 0.1  # the same, and less than a plan's own gap to the bar
FLASH_NOTICED_S = 2.0  # by then every driver has seen the flash
STARTS_IN_BEAT_S = (0.6, 4.5)  # after a flash may have ended, and early enough to be over the bar by the next
NOT_STOPPING = 1.3  # at a red, who needs this many times the comfortable braking may be running it
STALL_MARGIN_S = 3.0  # for the RSU to detect the stall, and for late commands


GREENS = (Lamp.GREEN, Lamp.PERMISSIVE)


class Permit(NamedTuple):
    """A clearance, as the vehicle holds it."""

    from_s: float
    after: dict[int, int | None]  # whom to let pass, and on which path if we have heard


class Reflex:
    """One CAV's last check before its pedals."""

    def __init__(self, setup: Setup, site: SiteMap, path: int, vehicle_class: int = 0) -> None:
        self._site, self.vehicle_class = site, vehicle_class
        self._gaps, self._gives_way = Gaps(setup, site, path, vehicle_class), site.gives_way[path]
        self._extra_m = [body.extra_m for body in setup.vehicles.bodies]
        self._path = site.paths[path]
        self._conflicts = site.conflicts[path]
        sensors = setup.sensors
        self._own_m, self._ranging_m = sensors.own_margin_m, sensors.ranging_margin_m
        self._closing_mps = sensors.closing_margin_mps
        # Between these two the vehicle cannot tell on which side of the bar it is, so it may also wait there.
        self.bar_m = site.stop_bar_m[path] - self._own_m
        self.past_bar_m = site.stop_bar_m[path] + self._own_m
        self._on_the_beat, self._tick_s = setup.flash_ends_on_the_beat, setup.timing.tick_s
        self._lamps: Sequence[Lamp] = ()
        self._lamps_until_s = -math.inf
        self._top_mps = site.lane_of[path].speed_limit_mps
        self._brake = setup.vehicles.max_brake_mps2
        self._emergency = setup.vehicles.bodies[vehicle_class].emergency_brake_mps2
        self._their_emergency = setup.vehicles.emergency_brake_mps2
        self._length_m = setup.vehicles.length_m
        # The RSU ends every white once a vehicle stands in the box under red. This is how long that can take.
        longest_s = max(max(lane.min_active_s, lane.min_white_s) for lane in site.lanes)
        self._all_red_within_s = (
            longest_s + setup.longest_change.yellow_s + setup.timing.tick_s + STALL_MARGIN_S
        )
        # A flash ends with no yellow. If a start takes this long, the RSU sees it or we can stop again.
        self._creep_s = setup.timing.tick_s + 2.5 * STEP_S
        self._creep_mps2 = 2 * BAR_MARGIN_M / self._creep_s**2
        self._offered: Permit | None = None
        self._permit_from_s = -math.inf
        self._not_white_s = -math.inf  # when we last saw another lamp: a clearance dies with its white
        self._not_flash_s = math.inf
        self._not_stalled_s = math.inf
        self._paths: dict[int, int | None] = {}
        self.yields_to: tuple[int, ...] = ()
        self._has_green = False  # where turns are made in gaps, through the yellow too
        self._passings = site.passings[path]
        self.needs_gap = False  # the lamp says go, and yield
        self.permitted = False
        self.committed = False

    def offer(self, permit: Permit) -> None:
        """Takes a clearance. It counts from its own time, not from when it happened to arrive."""
        overtaken = self._offered is not None and self._offered.from_s > permit.from_s
        if permit.from_s > self._permit_from_s and not overtaken:
            self._offered = permit

    def tell_lamps(self, tick: int, lamps: Sequence[Lamp]) -> None:
        """Each lane's lamp from the next tick."""
        self._lamps, self._lamps_until_s = lamps, (tick + 2) * self._tick_s

    def pedals(self, sensors: Sensors, wanted_mps2: float) -> Pedals:
        own, from_s = sensors.own, round(sensors.t_s + STEP_S, 6)
        s_m, speed_mps = coast(own.s_m, own.speed_mps, sensors.accel_mps2, STEP_S)
        self._observe(sensors, from_s)
        accel = min(wanted_mps2, self._speed_cap(s_m, speed_mps), self._stop_bar_cap(sensors, s_m, speed_mps))
        if ahead := sensors.ahead:
            stops_at_m = own.s_m + ahead.gap_m + self._least_run_m(ahead.speed_mps)
            accel = min(accel, most_accel(stops_at_m - FOLLOW_MARGIN_M - s_m, speed_mps, self._emergency))
        for passing in (self._passings[each] for each in sensors.crosswalks if each in self._passings):
            room_m = passing.enter_m - CONFLICT_MARGIN_M - self._own_m - s_m
            accel = min(accel, most_accel(room_m, speed_mps, self._emergency))
        if self.yields_to or sensors.cross:
            hold_m = self._hold_point(sensors, s_m, speed_mps, max(accel, 0.0))
            if hold_m < math.inf:
                accel = min(accel, most_accel(hold_m - s_m, speed_mps, self._emergency))
        accel = max(accel, -self._emergency if speed_mps > 0 else 0.0)
        return Pedals(own.vehicle, from_s, accel, self.yields_to)

    def _observe(self, sensors: Sensors, from_s: float) -> None:
        now, lamp, own = sensors.t_s, sensors.lamp, sensors.own
        if self._offered and self._offered.from_s <= from_s + 1e-6:
            (self._permit_from_s, self._paths), self._offered = self._offered, None
            self.yields_to = tuple(self._paths)
        if lamp != Lamp.WHITE:
            self._not_white_s = now
        self._has_green = lamp in GREENS or (
            lamp == Lamp.YELLOW and self._has_green and any(self._site.partners)
        )
        if lamp != Lamp.FLASH or now < self._not_flash_s:
            self._not_flash_s = now
        stalled = (
            lamp == Lamp.RED and own.s_m > self.past_bar_m + 2 * self._own_m and own.speed_mps < STANDING_MPS
        )
        if not stalled or now < self._not_stalled_s:
            self._not_stalled_s = now

        flashing = now - self._not_flash_s >= FLASH_NOTICED_S
        self.needs_gap = lamp == Lamp.PERMISSIVE and bool(self._gives_way)
        if self.needs_gap:
            self.permitted = self._has_gap(sensors, self._gives_way)
        elif lamp == Lamp.RED:
            self.permitted = self._may_turn_on_red(sensors) and self._has_gap(sensors, self._conflicts)
        elif lamp == Lamp.WHITE:
            self.permitted = self._not_white_s < self._permit_from_s > now - CLEARANCE_LIFE_S
        else:
            self.permitted = lamp in GREENS or (flashing and self._may_start(sensors))
        self.permitted &= not sensors.crosswalks
        all_closed = lamp in GREENS or flashing or now - self._not_stalled_s > self._all_red_within_s
        if self.yields_to and all_closed:
            owed = (each for vehicle in self.yields_to for each in self._still_owed(vehicle, sensors.cross))
            self.yields_to = tuple(dict.fromkeys(owed))

    def _has_gap(self, sensors: Sensors, paths: Container[int]) -> bool:
        """With nothing in sight, not even itself, the vehicle is too far out to tell."""
        red = [lane for lane, lamp in enumerate(self._told(sensors)) if lamp == Lamp.RED]
        return bool(sensors.cross) and self._gaps.is_open(sensors.own, sensors.cross, paths, red)

    def _may_turn_on_red(self, sensors: Sensors) -> bool:
        """After a stop, and only across greens: under white everyone in the box needs a clearance."""
        lamps = self._told(sensors)
        has_stopped = self._path.on_red and sensors.own.stopped_s is not None
        return has_stopped and Lamp.GREEN in lamps and Lamp.WHITE not in lamps

    def _told(self, sensors: Sensors) -> Sequence[Lamp]:
        return self._lamps if sensors.t_s < self._lamps_until_s else ()

    def _still_owed(self, vehicle: int, cross: tuple[Sighting, ...]) -> list[int]:
        """With its lane closed, one that can stop waits for us. Those ahead of it on its path may not."""
        seen = next((other for other in cross if other.vehicle == vehicle), None)
        if seen and self._is_coming(seen):
            return [vehicle]
        path, s_m = (seen.path, seen.s_m) if seen else (self._paths.get(vehicle), -math.inf)
        return [
            each.vehicle for each in cross if each.path == path and each.s_m > s_m and self._is_coming(each)
        ]

    def _is_coming(self, other: Sighting, harder: float = 1.0) -> bool:
        to_bar_m = self._site.stop_bar_m[other.path] - other.s_m
        return not can_stop(other.speed_mps, to_bar_m, harder * self._brake)

    def _has_no_right(self, other: Sighting, ours: Conflict, sensors: Sensors) -> bool:
        """It faces red, or turns across us in a gap. Our own green tells us so, or the RSU does."""
        if sensors.lamp in (Lamp.YELLOW, Lamp.RED) and (ours.yields or self._path.on_red):
            return False  # we are the one in the gap, and it waits for us
        lamps = self._told(sensors)
        # One that stands in the box under red may be waiting for us, and neither would ever go.
        is_moving = other.speed_mps > STANDING_MPS + self._closing_mps
        if is_moving and lamps and lamps[self._site.paths[other.path].lane] == Lamp.RED:
            return True
        return self._has_green and not ours.yields

    def _tail_m(self, other: Sighting) -> float:
        """A longer vehicle counts as the car whose tail is where its own is."""
        return other.s_m - self._extra_m[other.vehicle_class]

    def _least_run_m(self, speed_mps: float) -> float:
        """How far from where we see it another vehicle stops, at the least."""
        return braking_m(max(speed_mps - self._closing_mps, 0.0), self._their_emergency) - self._ranging_m

    def _may_start(self, sensors: Sensors) -> bool:
        """Once under way it goes on, unless it is no longer our turn."""
        from_s, until_s = STARTS_IN_BEAT_S
        under_way = self.permitted and sensors.own.speed_mps >= STANDING_MPS
        in_time = not self._on_the_beat or under_way or from_s <= sensors.t_s % FLASH_BEAT_S <= until_s
        return in_time and self._is_our_turn(sensors)

    def _is_our_turn(self, sensors: Sensors) -> bool:
        """Red flash is an all-way stop: first stopped, first through."""
        own = sensors.own
        if own.stopped_s is None:
            return False
        our_place = (own.stopped_s, own.vehicle)
        for other in sensors.cross:
            if other.path not in self._conflicts:
                continue
            if self._tail_m(other) < self._site.conflicts[other.path][own.path].leave_m and self._is_coming(
                other
            ):
                return False
            if other.stopped_s is not None and (other.stopped_s, other.vehicle) < our_place:
                return False
        return True

    def _speed_cap(self, s_m: float, speed_mps: float) -> float:
        limit_mps = self._top_mps
        if self._path.box_speed_mps < limit_mps and s_m < self._path.box_exit_m:
            to_bar_m = max(self.bar_m - s_m - speed_mps * STEP_S, 0.0)
            limit_mps = min(limit_mps, speed_after_m(self._path.box_speed_mps, self._brake, to_bar_m))
        return max((limit_mps - speed_mps) / STEP_S, -self._brake)

    def _stop_bar_cap(self, sensors: Sensors, s_m: float, speed_mps: float) -> float:
        """No permission, no entry."""
        if s_m > self.past_bar_m:
            self.committed = True
            return math.inf
        room_m = self.bar_m - BAR_MARGIN_M - s_m
        if speed_mps < STANDING_MPS:  # a plan's stop leaves a trace of speed, which detection reads as none
            spare_m = self.bar_m - s_m - speed_mps * self._creep_s
            self._creep_mps2 = 2 * max(spare_m, 1e-4) / self._creep_s**2
        if self.permitted:
            self.committed = True  # until it turns out that we can stop
            return self._creep_mps2 if sensors.lamp == Lamp.FLASH and not self._on_the_beat else math.inf
        if sensors.lamp == Lamp.RED or speed_mps < STANDING_MPS:
            stops = can_stop(speed_mps, self.past_bar_m - s_m, self._emergency)
        else:
            stops = can_stop(speed_mps, self.bar_m - s_m, self._brake)
        if self.committed and not stops:
            return math.inf
        self.committed = False
        return most_accel(room_m, speed_mps, self._brake)

    def _hold_point(self, sensors: Sensors, s_m: float, speed_mps: float, accel_mps2: float) -> float:
        """How far we may get if the others brake as hard as they can."""
        hold_m, unseen, cleared = math.inf, set(self.yields_to), []
        stops_at_m = s_m + braking_m(speed_mps, self._emergency)
        for other in sensors.cross:
            if (ours := self._conflicts.get(other.path)) is None:
                continue
            is_owed = other.vehicle in unseen
            # Anyone else counts only if it intrudes, and we can still keep out of its way.
            if not is_owed and (stops_at_m > ours.enter_m or not self._is_coming(other, NOT_STOPPING)):
                continue
            if not is_owed and self._gaps.pass_each_other(ours, other):
                continue
            theirs = self._site.conflicts[other.path][ours.path]
            other_stops_at_m = other.s_m + self._least_run_m(other.speed_mps)
            unseen.discard(other.vehicle)
            if self._tail_m(other) - self._ranging_m > theirs.leave_m:
                cleared.append(other.vehicle)
                continue
            if (
                not is_owed
                and other_stops_at_m < theirs.enter_m
                and not self._has_no_right(other, ours, sensors)
            ):
                continue
            wait_m = ours.enter_m - CONFLICT_MARGIN_M - self._own_m
            if ours.merges:  # once it is ahead of us, and not just alongside, we may follow it
                behind_m = ours.point_m - theirs.point_m - self._length_m - MERGE_MARGIN_M - self._own_m
                behind_m -= self._extra_m[other.vehicle_class]
                is_ahead = other.s_m + behind_m > s_m + speed_mps * STEP_S or s_m > ours.enter_m
                hold_m = min(hold_m, max(wait_m, other_stops_at_m + behind_m) if is_ahead else wait_m)
            elif not self._clears_in_time(other, theirs, wait_m - s_m, speed_mps + accel_mps2 * STEP_S):
                hold_m = min(hold_m, wait_m)
        if cleared and self.yields_to:
            self.yields_to = tuple(vehicle for vehicle in self.yields_to if vehicle not in cleared)
        if unseen and sensors.cross:  # too far out to be seen yet
            ahead_m = (conflict.enter_m for conflict in self._conflicts.values() if conflict.enter_m >= s_m)
            hold_m = min(hold_m, min(ahead_m, default=math.inf) - CONFLICT_MARGIN_M - self._own_m)
        return hold_m

    def _clears_in_time(self, other: Sighting, theirs: Conflict, room_m: float, speed_mps: float) -> bool:
        """Whether it leaves the conflict before we can reach it, however hard it brakes."""
        slowest_mps = max(other.speed_mps - self._closing_mps, 0.0)
        leaves_mps = speed_after_m(
            slowest_mps, -self._their_emergency, theirs.leave_m - self._tail_m(other) + self._ranging_m
        )
        if not leaves_mps:
            return False
        takes_s = (slowest_mps - leaves_mps) / self._their_emergency
        return speed_mps * takes_s < room_m
