"""The default controller: white wherever CAVs lead the traffic, and green for the drivers whom they do not.

It weighs a vote by the delay that granting it would save, in a queue model, and not by the delay behind it as
(40) does. Lanes that need a green call for one. The lanes in the way keep theirs for as long as they serve more
vehicles a second than the wait costs (Miller's rule). Without white it is the `no-white` controller.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from bus.messages.cabinet import Lamp
from bus.settings import Setup
from bus.site import SiteMap
from rsu.queueing import QueueModel
from rsu.rules import OPEN
from rsu.view import Track, View

WHITE_FROM_SHARE, WHITE_TO_SHARE = 0.45, 0.35  # of CAVs, with hysteresis
SHARE_MEMORY = 100  # vehicles
NOTICE_S = 4.0  # a driver who sees green this long before the bar does not slow
RUN_OUT_S = 2.0  # from the last clearance until the yellow
YELLOW_USED_S = 2.2
LOOKAHEAD_S = 12.0
LED_FOR_S = 14.0  # a green turns white only if no driver needs it again sooner
FLOW_FACTOR = 1.1
WHITE_FLOW_FACTOR = 1.2
MINOR_FLOW = 0.35  # a lane with less than this share of a rival's flow waits until its turn is worth the cost
MINOR_PATIENCE = 0.6
DEADLINE_MARGIN_S = 15.0
VOTE_TRUST_S = 1.0


class Demand(NamedTuple):
    """One lane's queue. Times are seconds from the detection."""

    departures_s: list[float]
    needs_green_s: float  # when the first vehicle that white cannot serve could pass
    blocked: Sequence[Track]  # that vehicle and those behind it


class White:
    def __init__(self, setup: Setup) -> None:
        self._timing, self._lanes = setup.timing, setup.site.lanes
        self._rivals = [frozenset(lanes) for lanes in SiteMap(setup.site).rival_lanes]
        self._model = QueueModel(setup)
        self._change_s = setup.timing.yellow_s + setup.timing.all_red_s
        self._design_vps = [flow / 3600 for flow in setup.design_flow_vph]
        self._stage: set[int] = set()  # the lanes that have a green or are about to
        self._cavs = self._counted = 0.0
        self._white_pays = False

    def think(self, view: View) -> int:
        return 0

    def wish(self, view: View) -> list[Lamp]:
        self._measure_share(view)
        white = view.white_allowed and self._white_pays
        demands = [self._demand(view, lane, white) for lane in range(len(self._lanes))]
        self._review_stage(view, demands)
        self._answer_calls(view, demands)
        needed = {lane for lane in self._stage if not white or demands[lane].needs_green_s < LED_FOR_S}
        needed |= {lane for lane in self._stage if view.faces[lane].lamp != Lamp.GREEN}
        closed = self._rivals_of(needed)
        wishes = []
        for lane, face in enumerate(view.faces):
            if lane in needed:
                wishes.append(Lamp.GREEN)
            elif lane in closed or not white or (face.lamp == Lamp.GREEN and lane not in self._stage):
                wishes.append(Lamp.RED)
            else:
                wishes.append(Lamp.WHITE)
        return wishes

    def _measure_share(self, view: View) -> None:
        """A vehicle is counted a second after it arrives, by when it has said what it is."""
        for queue in view.queues:
            for track in queue[-3:]:
                if 1 <= view.seen_s - track.seen_s + 1e-6 < 1 + self._timing.tick_s:
                    fading = 1 - 1 / SHARE_MEMORY
                    self._cavs, self._counted = (
                        self._cavs * fading + track.automated,
                        self._counted * fading + 1,
                    )
        share = self._cavs / max(self._counted, 1.0)
        self._white_pays = share >= (WHITE_TO_SHARE if self._white_pays else WHITE_FROM_SHARE)

    def _demand(self, view: View, lane: int, white: bool) -> Demand:
        queue = view.queues[lane]
        times = self._model.departures_s(queue)
        if view.faces[lane].lamp == Lamp.GREEN:
            for place, track in enumerate(queue):
                if vote := track.vote:  # a vehicle knows what the model does not, but cannot claim much
                    voted_s = vote.tick * self._timing.tick_s + vote.passes_ds / 10 - view.seen_s
                    times[place] = max(times[place], min(voted_s, times[place] + VOTE_TRUST_S))
        first = view.unled[lane] if white else 0
        if first == len(queue) or (white and view.seen_s - queue[first].seen_s < 1):
            return Demand(times, math.inf, ())
        return Demand(times, times[first], queue[first:])

    def _review_stage(self, view: View, demands: Sequence[Demand]) -> None:
        """Follows what really happened: the rules and the wait bound can overrule a wish."""
        for lane, face in enumerate(view.faces):
            if face.lamp == Lamp.GREEN and face.since_s >= view.seen_s - 1e-6:
                self._stage = self._stage - self._rivals[lane] | {lane}
            elif face.lamp == Lamp.GREEN and not self._rivals[lane] & self._stage:
                self._stage.add(lane)
            elif face.lamp != Lamp.GREEN:
                just_ended = face.green_ended_s >= view.seen_s - 1e-6
                if just_ended or not demands[lane].blocked:
                    self._stage.discard(lane)

    def _answer_calls(self, view: View, demands: Sequence[Demand]) -> None:
        callers = [lane for lane in range(len(demands)) if self._is_calling(view, lane, demands[lane])]
        callers.sort(key=lambda lane: -self._waited_s(demands[lane]))
        if all(view.faces[lane].lamp == Lamp.GREEN for lane in self._stage):
            minor = [lane for lane in callers if self._is_minor(view, lane)]
            ripe = [lane for lane in minor if self._is_ripe(view, lane, minor, demands)]
            major = [lane for lane in callers if lane not in minor]
            for lane in (*ripe, *major[:1]):
                stage = self._compatible([lane, *ripe, *(major if lane in major else ())])
                if not self._worth_holding(view, stage, callers, demands):
                    self._stage = self._stage - self._rivals_of(stage) | stage
                    break
        closed = self._rivals_of(self._stage)
        for lane in callers:  # who is in nobody's way rides along
            in_the_way = (other for other in self._rivals[lane] - closed if view.faces[other].lamp in OPEN)
            if lane not in closed and not any(view.queues[other] for other in in_the_way):
                if not self._delays_next(view, lane, callers, demands):
                    self._stage.add(lane)
                    closed |= self._rivals[lane]

    def _delays_next(self, view: View, lane: int, callers: Sequence[int], demands: Sequence[Demand]) -> bool:
        """Whether a green for this lane would outlast the stage, and keep the next one waiting."""
        if not any(other in self._rivals[lane] and other not in self._stage for other in callers):
            return False
        pending = any(view.faces[other].lamp != Lamp.GREEN for other in self._stage)
        return not pending and self._busy_s(self._stage, demands) < self._lanes[lane].min_active_s

    def _is_calling(self, view: View, lane: int, demand: Demand) -> bool:
        if lane in self._stage or view.faces[lane].lamp == Lamp.GREEN or not demand.blocked:
            return False
        white_rival = any(view.faces[other].lamp == Lamp.WHITE for other in self._rivals[lane])
        return demand.needs_green_s <= self._change_s + NOTICE_S + white_rival * RUN_OUT_S

    def _flow_vps(self, view: View, lane: int) -> float:
        """Counts steady the measured flow, which is noisy on a quiet lane."""
        return (view.flow_vps[lane] + self._design_vps[lane]) / 2 if self._design_vps else view.flow_vps[lane]

    def _is_minor(self, view: View, lane: int) -> bool:
        busiest = max((self._flow_vps(view, other) for other in self._rivals[lane]), default=0.0)
        return self._flow_vps(view, lane) < MINOR_FLOW * busiest

    def _is_ripe(self, view: View, lane: int, minor: Sequence[int], demands: Sequence[Demand]) -> bool:
        """A minor lane's turn comes once its wait has cost as much as its turn would, or cannot wait a stage."""
        stage = self._compatible([lane, *minor])
        takes_s = self._lanes[lane].min_active_s + self._change_s
        delayed = self._rivals_of(stage) - set(minor)
        if self._busy_s(self._stage - self._rivals[lane], demands) > takes_s + self._change_s:
            stage = {lane}  # it fits beside a green that goes on anyway
            delayed = {other for other in self._rivals[lane] if view.faces[other].lamp in OPEN}
        cost_s = takes_s * sum(len(view.queues[other]) for other in delayed)
        if sum(self._waited_s(demands[each]) for each in stage) >= MINOR_PATIENCE * cost_s:
            return True
        stopped_s = view.queues[lane][0].stopped_s
        waiting = [other for other in delayed if other not in self._stage and demands[other].blocked]
        next_stage_s = max((self._clearing_s(view, other, demands[other]) for other in waiting), default=0.0)
        next_chance_s = view.at_s + next_stage_s + 2 * self._change_s
        return (
            stopped_s is not None and next_chance_s > stopped_s + self._timing.max_wait_s - DEADLINE_MARGIN_S
        )

    def _worth_holding(
        self, view: View, stage: set[int], callers: Sequence[int], demands: Sequence[Demand]
    ) -> bool:
        """Whether the lanes that `stage` would close are about to serve vehicles fast enough to keep it waiting."""
        open_lanes = [lane for lane in self._rivals_of(stage) if view.faces[lane].lamp in OPEN]
        green = [
            lane for lane in open_lanes if lane in self._stage and demands[lane].needs_green_s < LED_FOR_S
        ]
        waiting = sum(len(demands[lane].blocked) for lane in callers)
        flow_vps = sum(self._flow_vps(view, lane) for lane in open_lanes)
        red_s = 2 * self._change_s + max(self._clearing_s(view, lane, demands[lane]) for lane in stage)
        if green:
            needed_vps, free_s = max(FLOW_FACTOR * flow_vps, waiting / red_s), YELLOW_USED_S
        else:
            needed_vps, free_s = WHITE_FLOW_FACTOR * flow_vps + waiting / red_s, YELLOW_USED_S + RUN_OUT_S
        owed_s = max((self._owed_s(view, lane) for lane in open_lanes), default=0.0)
        if owed_s > 0:
            return True
        gained = sorted(
            time_s - free_s for lane in open_lanes for time_s in demands[lane].departures_s if time_s > free_s
        )
        return any(
            count > needed_vps * held_s for count, held_s in enumerate(gained, 1) if held_s < LOOKAHEAD_S
        )

    def _owed_s(self, view: View, lane: int) -> float:
        return view.faces[lane].green_began_s + self._lanes[lane].min_active_s - view.at_s - 1e-6

    def _clearing_s(self, view: View, lane: int, demand: Demand) -> float:
        """How long a green would take to empty the lane, with those who join meanwhile."""
        queue = view.queues[lane]
        service_s = sum(map(self._model.headway_s, queue[1:], queue)) / max(len(queue) - 1, 1)
        spare = max(1 - self._flow_vps(view, lane) * service_s, 0.2)
        return min(
            max(len(queue) * service_s / spare, self._lanes[lane].min_active_s), self._timing.max_green_s
        )

    def _busy_s(self, lanes: Iterable[int], demands: Sequence[Demand]) -> float:
        """How long the busiest of these lanes goes on discharging without a gap."""
        busy_s = 0.0
        for lane in lanes:
            last_s = 0.0
            for time_s in demands[lane].departures_s:
                if time_s - last_s > NOTICE_S:
                    break
                last_s = time_s
            busy_s = max(busy_s, last_s)
        return busy_s

    def _waited_s(self, demand: Demand) -> float:
        return sum(track.delay_s + 1 for track in demand.blocked)

    def _compatible(self, lanes: Iterable[int]) -> set[int]:
        """As many of these as can be green together, earlier ones first."""
        stage: set[int] = set()
        for lane in lanes:
            if not self._rivals[lane] & stage:
                stage.add(lane)
        return stage

    def _rivals_of(self, lanes: Iterable[int]) -> set[int]:
        return set().union(*(self._rivals[lane] for lane in lanes))
