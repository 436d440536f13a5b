"""The crossing manager: it says what traffic allows the lamps, then clears the groups that are due."""

import math
from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from bus.kinematics import STANDING_MPS, braking_s
from bus.messages.air import Standing
from bus.messages.cabinet import Face, Lamp
from bus.plans import unpack
from bus.settings import Setup
from bus.site import Lane, SiteMap
from rsu.crossing.box import Box
from rsu.crossing.crosswalks import Crosswalks
from rsu.crossing.groups import Group, Lineup, excess_m, line_up
from rsu.crossing.jobs import LONG_AGO_S
from rsu.crossing.ledger import Ledger
from rsu.crossing.order import ProvisionalOrder
from rsu.roster import SILENT_S, Roster
from rsu.rules import SLIP_S, Gate, SignalRules
from rsu.tracking.tracker import warm_up_s
from rsu.view import Track

LEAD_MARGIN_S = 1.3  # a clearance comes this long before its CAV would have to brake, to outlast lost frames
STALE_S = 20.0  # a clearance this old is holding others up
LOST_M = 12.0  # a track this vague could be taken for its neighbour's
RUN_OUT_S = 5.0  # the longest that a yellow waits for cleared vehicles


class CrossingManager:
    """The RSU's side of white."""

    def __init__(self, setup: Setup, site: SiteMap, roster: Roster, rules: SignalRules) -> None:
        self._setup, self._site, self._roster, self._rules = setup, site, roster, rules
        self._box, self.order = Box(setup, site), ProvisionalOrder(setup, site)
        stops_s = [braking_s(lane.speed_limit_mps, setup.vehicles.max_brake_mps2) for lane in site.lanes]
        later_s = 2 * setup.timing.tick_s + setup.vehicles.pedal_lag_s + LEAD_MARGIN_S
        self._lead_s = [seconds + later_s for seconds in stops_s]
        self._handover_s = setup.vehicles.handover_s - 2 * setup.timing.tick_s
        self._newcomers = {
            path.lane: _unseen(index, lane, warm_up_s(setup))
            for index, (path, lane) in enumerate(zip(site.paths, site.lane_of, strict=True))
        }
        # The next frame's errors may be the other way.
        self._spare_s = SLIP_S + (0.0 if setup.sensors.detects_exactly else setup.timing.tick_s)
        self._closing_s: dict[int, float] = {}
        self._unordered_in: set[int] = set()
        self.ledger, self.crosswalks = Ledger(setup, site), Crosswalks(setup, site, rules)
        self.occupants: list[Track] = []
        self.lineups: list[Lineup] = []
        self.listed: list[Group] = []
        self.after: dict[int, tuple[int, ...]] = {}

    def survey(self, faces: Sequence[Face]) -> None:
        roster = self._roster
        self.ledger.release(roster.tracks, faces)
        self.occupants = self._box.occupants(roster.tracks.values())
        self.lineups = [line_up(queue, self.ledger.tracks, self._setup) for queue in roster.queues]

    def stalled(self, faces: Sequence[Face]) -> bool:
        """Someone stands in the box under red. Its OBU counts on every white ending then."""
        return any(
            track.to_bar_m < 0
            and track.speed_mps < STANDING_MPS
            and faces[self._lane(track)].lamp == Lamp.RED
            for track in self.occupants
        )

    def begin_walks(self, at_s: float, faces: Sequence[Face]) -> tuple[int, ...]:
        return self.crosswalks.begin(at_s, faces, [*self.occupants, *self.ledger.tracks.values()])

    def gates(self, at_s: float, faces: Sequence[Face]) -> list[Gate]:
        occupied = self._box.blocked_lanes(self.occupants)
        in_the_way = self._in_the_way(occupied, faces)
        self._unordered_in = self._box.blocked_lanes(self.occupants, self.ledger.tracks)
        return [
            Gate(
                lane not in in_the_way,
                lane not in self._unordered_in
                and face.lamp != Lamp.WHITE
                and self._may_begin(lane, at_s, face),
                face.lamp != Lamp.WHITE or self._may_continue(lane),
                lane not in occupied,
            )
            for lane, face in enumerate(faces)
        ]

    def temper(self, wishes: Sequence[Lamp], faces: Sequence[Face]) -> tuple[list[Lamp], list[bool]]:
        """The wishes to act on, and which lanes may get clearances.

        A white that is to end first lets its cleared vehicles through. One that holds others up ends unasked.
        """
        now, tempered, welcome = self._roster.seen_s, list(wishes), [wish != Lamp.RED for wish in wishes]
        for lane, face in enumerate(faces):
            if face.lamp != Lamp.WHITE or welcome[lane]:
                self._closing_s.pop(lane, None)
            if face.lamp != Lamp.WHITE:
                continue
            queue, cleared = self._roster.queues[lane], self.lineups[lane].cleared
            if self._is_stuck(queue, cleared):
                welcome[lane] = False
                if wishes[lane] == Lamp.WHITE or cleared:
                    tempered[lane] = Lamp.RED
            elif not welcome[lane]:
                running_out = now - self._closing_s.setdefault(lane, now) < RUN_OUT_S
                if running_out and cleared and self._box.can_stop_for_yellow(queue[cleared - 1]):
                    tempered[lane] = Lamp.WHITE
        return tempered, welcome

    def clear(self, at_s: float, faces: Sequence[Face], opens_s: Sequence[float]) -> None:
        """`faces` are those from `at_s`. `opens_s` is when each lane's white takes groups, if ever."""
        now = self._roster.seen_s
        lines = [list(lineup.groups) for lineup in self.lineups]
        for lane, face in enumerate(faces):
            if face.lamp == Lamp.WHITE and face.before == Lamp.GREEN and face.since_s == at_s:
                self._take_over(lane, lines[lane])
            if opens_s[lane] == math.inf:
                lines[lane] = []
            lines[lane] = list(takewhile(lambda group: not self.crosswalks.bars(group), lines[lane]))
        waits_s = [time_s - now if at_s < time_s < math.inf else LONG_AGO_S for time_s in opens_s]
        timed = self.order.update(now, self.ledger.tracks.values(), lines, waits_s)
        needed, held = self._needed(timed), set[int]()
        self.listed = []
        for place, (group, _) in enumerate(timed):
            lane = self._lane(group[0])
            if place in needed and lane not in held and self._may_clear(group, at_s, faces[lane]):
                self.ledger.append(group, now)
            else:
                held.update((lane, *self._site.conflicting_lanes[lane]))
                self.listed.append(group)
        self.order.settle([group for group, _ in timed if group[0].vehicle in self.ledger.tracks])
        self.after = self.ledger.predecessors(self.listed)

    def standing(self, track: Track) -> Standing:
        if not track.automated:
            return Standing.HUMAN
        if track.vehicle in self.ledger.tracks:
            return Standing.CLEARED
        return Standing.LISTED if track.vehicle in self.after else Standing.WAITING

    def _lane(self, track: Track) -> int:
        return self._site.paths[track.path].lane

    def _in_the_way(self, occupied: set[int], faces: Sequence[Face]) -> set[int]:
        """The lanes whose green must wait. It does not wait for a green partner: one of the two yields."""
        if not any(self._site.partners):
            return occupied
        return {
            lane
            for track in self.occupants
            for lane in self._box.blocked_lanes([track])
            if faces[self._lane(track)].lamp != Lamp.GREEN
            or lane not in self._site.partners[self._lane(track)]
        }

    def _may_begin(self, lane: int, at_s: float, face: Face) -> bool:
        """(23). From green, the traffic that is already under way must also be fit for white."""
        queue, lineup = self._roster.queues[lane], self.lineups[lane]
        if face.lamp != Lamp.GREEN:
            # One who only seems to have left the line, or is lost, may turn up again as its unled head.
            unsure = (each for each in self.occupants if each.doubt.error_m and each.to_bar_m < 0)
            if lane in map(self._lane, unsure) or any(each.doubt.error_m > LOST_M for each in queue[:2]):
                return False
            return bool(lineup.groups) and not lineup.cleared
        if self._rules.holds_until(lane, face) - self._roster.seen_s > self._handover_s - SILENT_S:
            return False  # a CAV that fell silent now could become an unled driver before the white may end
        if not all(track.negotiates for track in self._box.first_at_next_tick(queue)):
            return False
        if any(excess_m(group, self._setup) > 0 and self._is_too_near(group) for group in lineup.groups):
            return False
        if lineup.unled == len(queue):
            return self._outlasts_newcomer(lane, at_s, face)
        return lineup.unled > 0 and self._outlasts(queue[lineup.unled], at_s, face)

    def _may_continue(self, lane: int) -> bool:
        """(24). Nobody gets past a CAV without a clearance, so only the first uncleared vehicle matters."""
        queue, cleared = self._roster.queues[lane], self.lineups[lane].cleared
        if cleared == len(queue):
            return True
        first = queue[cleared]
        # Until the handover a silent CAV stops by itself.
        silent_s = self._roster.seen_s - first.heard_s
        stops_itself = first.automated and silent_s < self._handover_s
        return stops_itself or self._box.white_can_last_s(first) >= 0

    def _is_stuck(self, queue: Sequence[Track], cleared: int) -> bool:
        if any(track.automated and not track.negotiates for track in queue[: cleared + 1]):
            return True
        return cleared > 0 and self._roster.seen_s - self.ledger.cleared_s[queue[0].vehicle] > STALE_S

    def _outlasts(self, unled: Track, at_s: float, face: Face) -> bool:
        """Whether the white can serve its minimum before this driver needs a yellow."""
        owed_s = self._rules.holds_until(self._lane(unled), face) - at_s
        return self._box.white_can_last_s(unled) >= max(owed_s, 0.0) + self._spare_s

    def _outlasts_newcomer(self, lane: int, at_s: float, face: Face) -> bool:
        """The same for a driver who has yet to be seen. On a short approach, one needs a yellow at once."""
        owed_s = self._rules.holds_until(lane, face) - at_s
        return owed_s <= max(self._box.white_can_last_s(self._newcomers[lane]), 0.0) + SLIP_S

    def _may_clear(self, group: Group, at_s: float, face: Face) -> bool:
        lane = self._lane(group[0])
        if face.lamp != Lamp.WHITE or lane in self._unordered_in or excess_m(group, self._setup) > 0:
            return False
        queue, lineup = self._roster.queues[lane], self.lineups[lane]
        if group is not lineup.groups[-1]:
            return True
        if lineup.unled == len(queue):
            return self._outlasts_newcomer(lane, at_s, face)
        return queue[lineup.unled].negotiates or self._outlasts(queue[lineup.unled], at_s, face)

    def _is_too_near(self, group: Group) -> bool:
        return self._box.white_can_last_s(group[0]) < 0

    def _take_over(self, lane: int, groups: list[Group]) -> None:
        """A green turns white: who is in the box, or too near to wait for an answer, goes first."""
        now = self._roster.seen_s
        under_way = (track for track in self._roster.lines[lane] if track.to_bar_m < 0)
        in_box = (track for track in under_way if not self._box.is_through(track))
        self.ledger.append((track for track in in_box if track.doubt.turn_known), now)  # the rest hold up all
        while groups and self._is_too_near(groups[0]):
            self.ledger.append(groups.pop(0), now)

    def _needed(self, timed: Sequence[tuple[Group, float]]) -> set[int]:
        """The places in the order that are due, and those that they wait for."""
        needed, awaited = set(), set[int]()
        for place in reversed(range(len(timed))):
            leader, expected_s = timed[place][0][0], timed[place][1]
            lane = self._lane(leader)
            lead_s = self._lead_s[lane]
            near = leader.to_bar_m <= lead_s * self._site.lanes[lane].speed_limit_mps
            if lane in awaited or (near and min(expected_s, self._planned_s(leader)) <= lead_s):
                needed.add(place)
                awaited.update((lane, *self._site.conflicting_lanes[lane]))
        return needed

    def _planned_s(self, track: Track) -> float:
        """When its own plan has it pass the bar for good: a plan may also creep past it and wait."""
        if track.plan is None:
            return math.inf
        timing, path = self._setup.timing, self._site.paths[track.path]
        s_m = unpack(track.plan, round(self._roster.seen_s / timing.tick_s), timing).s_m
        through_s = (
            float(np.interp(path.box_exit_m, s_m, np.arange(s_m.size), right=math.inf)) * timing.tick_s
        )
        return through_s - (path.box_exit_m - self._site.stop_bar_m[track.path]) / path.box_speed_mps


def _unseen(path: int, lane: Lane, unseen_s: float) -> Track:
    """A driver who has come as far as anyone can without a track."""
    s_m = unseen_s * lane.speed_limit_mps
    return Track(0, path, s_m, lane.speed_limit_mps, lane.stop_bar_m - s_m, 0.0)
