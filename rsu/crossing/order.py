"""The provisional crossing order. It permits nothing, but lets CAVs slow early instead of stopping late.

First come, first served wastes the box on changes of direction, so a beam search looks for platoons.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from bus.settings import Setup
from bus.site import SiteMap
from rsu.crossing.groups import Group
from rsu.queueing import BEHIND_HUMAN_S, QueueModel
from rsu.view import Track

BEAM = 6
DEPTH = 48
REACH_S = 4.0  # a group that could start this much later than another is not tried before it
PLATOON_GAP_S = 2.0
WORTH_CHANGING_S = 0.5  # vehicle-seconds: a new order makes many CAVs plan anew
HUMAN_TAIL_S = 0.7
PATIENCE_S = 60.0  # a vehicle delayed this long counts double
NEVER_BEFORE = -1e3


class Job(NamedTuple):
    """A group, as the search sees it. Times are seconds from the detection."""

    path: int
    earliest_s: float
    span_s: float  # from leader to tail when closed up
    tail_earliest_s: float
    weight: float
    platoon_weight: float  # its own, and that of those whom its delay would delay too
    human_tail: bool


class Partial(NamedTuple):
    bound: float
    cost: float
    taken: tuple[int, ...]  # groups per lane
    ready_s: list[float]  # per path
    lanes: tuple[int, ...]


class Order:
    """An order is kept as a sequence of lanes, so it cannot break a lane's own order."""

    def __init__(self, setup: Setup, site: SiteMap) -> None:
        self._site, self._model = site, QueueModel(setup)
        self._gaps_s = [
            [_gaps_after(path, setup, site, human) for human in (False, True)]
            for path in range(len(site.paths))
        ]
        self._longest_s = [setup.vehicles.max_group_m / lane.speed_limit_mps - 2.0 for lane in site.lane_of]
        self._leaders: list[int] = []  # in the order last chosen
        self._groups: Sequence[Sequence[Group]] = ()
        self._jobs: list[list[Job]] = []
        self._ready_s: list[float] = []
        self._lanes: tuple[int, ...] = ()

    def update(
        self, cleared: Iterable[Track], groups: Sequence[Sequence[Group]], opens_s: Sequence[float]
    ) -> list[tuple[Group, float]]:
        """The last order with newcomers at its end, and when each group should pass the bar."""
        self._ready_s = [opens_s[path.lane] for path in self._site.paths]
        last: dict[int, tuple[Track, float]] = {}
        busy_s = [NEVER_BEFORE] * len(self._ready_s)
        for track in cleared:
            time_s, lane = self._model.earliest_s(track), self._site.paths[track.path].lane
            if track.to_bar_m > 0:
                time_s = max(time_s, busy_s[track.path])
                if lane in last:
                    time_s = max(time_s, last[lane][1] + self._model.headway_s(track, last[lane][0]))
            last[lane] = (track, time_s)
            busy_s = self._after(busy_s, track.path, not track.automated, time_s)
        self._ready_s = [max(pair) for pair in zip(self._ready_s, busy_s, strict=True)]
        self._groups, self._jobs = groups, [self._jobs_of(line) for line in groups]

        waiting = {group[0].vehicle: lane for lane, line in enumerate(groups) for group in line}
        kept = [waiting.pop(vehicle) for vehicle in self._leaders if vehicle in waiting]
        fresh = sorted(
            (job.earliest_s, lane)
            for lane, line in enumerate(groups)
            for group, job in zip(line, self._jobs[lane], strict=True)
            if group[0].vehicle in waiting
        )
        return self.adopt((*kept, *(lane for _, lane in fresh)))

    def adopt(self, lanes: Sequence[int]) -> list[tuple[Group, float]]:
        lines = [iter(line) for line in self._groups]
        groups = [next(lines[lane]) for lane in lanes]
        self._lanes = tuple(lanes)
        self._leaders = [group[0].vehicle for group in groups]
        return list(zip(groups, self._timed(lanes)[0], strict=True))

    def improve(self) -> None:
        """Searches for a better order, which the next `update` takes up."""
        cost = self._timed(self._lanes)[1]
        if cost <= WORTH_CHANGING_S:
            return
        beam = [Partial(0.0, 0.0, (0,) * len(self._jobs), self._ready_s, ())]
        for _ in range(min(len(self._lanes), DEPTH)):
            best: dict[tuple[int, ...], Partial] = {}
            for partial in beam:
                for longer in self._extensions(partial):
                    if longer.taken not in best or longer.bound < best[longer.taken].bound:
                        best[longer.taken] = longer
            beam = sorted(best.values())[:BEAM]
        rest = list(self._lanes)
        for lane in beam[0].lanes:
            rest.remove(lane)
        lanes = (*beam[0].lanes, *rest)
        if self._timed(lanes)[1] < cost * 0.98 - WORTH_CHANGING_S:
            self.adopt(lanes)

    def _extensions(self, partial: Partial) -> Iterable[Partial]:
        _, cost, taken, ready_s, lanes = partial
        heads = [(lane, jobs[taken[lane]]) for lane, jobs in enumerate(self._jobs) if taken[lane] < len(jobs)]
        starts = [max(job.earliest_s, ready_s[job.path]) for _, job in heads]
        latest_s = min(starts) + REACH_S
        for (lane, job), start_s in zip(heads, starts, strict=True):
            if start_s > latest_s:
                continue
            then_s = self._after(
                ready_s, job.path, job.human_tail, max(start_s + job.span_s, job.tail_earliest_s)
            )
            count = taken[lane] + 1
            bound = paid = cost + job.weight * (start_s - job.earliest_s)
            for other, head in heads:
                if other == lane:
                    if count == len(self._jobs[lane]):
                        continue
                    head = self._jobs[lane][count]
                if (wait_s := then_s[head.path] - head.earliest_s) > 0:
                    bound += head.platoon_weight * wait_s
            yield Partial(bound, paid, (*taken[:lane], count, *taken[lane + 1 :]), then_s, (*lanes, lane))

    def _timed(self, lanes: Sequence[int]) -> tuple[list[float], float]:
        jobs, ready_s = [iter(line) for line in self._jobs], self._ready_s
        starts, cost = [], 0.0
        for lane in lanes:
            job = next(jobs[lane])
            starts.append(start_s := max(job.earliest_s, ready_s[job.path]))
            cost += job.weight * (start_s - job.earliest_s)
            ready_s = self._after(
                ready_s, job.path, job.human_tail, max(start_s + job.span_s, job.tail_earliest_s)
            )
        return starts, cost

    def _after(self, ready_s: list[float], path: int, human: bool, passes_s: float) -> list[float]:
        ready_s = ready_s.copy()
        for other, gap_s in self._gaps_s[path][human]:
            if passes_s + gap_s > ready_s[other]:
                ready_s[other] = passes_s + gap_s
        return ready_s

    def _jobs_of(self, line: Sequence[Group]) -> list[Job]:
        times = self._model.departures_s([track for group in line for track in group])
        jobs: list[Job] = []
        for group in reversed(line):
            tail_s, first_s = times[-1], times[-len(group)]
            del times[-len(group) :]
            weight = sum(1 + track.delay_s / PATIENCE_S for track in group)
            behind = jobs[-1].platoon_weight if jobs and jobs[-1].earliest_s - tail_s < PLATOON_GAP_S else 0.0
            span_s = sum(map(self._model.headway_s, group[1:], group))
            first_s = max(first_s, tail_s - self._longest_s[group[0].path])  # it waits for stragglers
            jobs.append(Job(group[0].path, first_s, span_s, tail_s, weight, weight + behind, len(group) > 1))
        return jobs[::-1]


def _gaps_after(path: int, setup: Setup, site: SiteMap, human: bool) -> list[tuple[int, float]]:
    """How long after a vehicle passes the bar on `path` a CAV may pass it on each path that it affects."""
    vehicles, ours = setup.vehicles, site.paths[path]
    following_s = (vehicles.length_m + vehicles.min_gap_m) / ours.box_speed_mps + vehicles.cav_reaction_s
    gaps = [
        (other, following_s + human * BEHIND_HUMAN_S)
        for other, each in enumerate(site.paths)
        if each.lane == ours.lane
    ]
    for other, conflict in site.conflicts[path].items():
        leave_s = (conflict.point_m - site.stop_bar_m[path] + vehicles.length_m) / ours.box_speed_mps
        reach_m = site.conflicts[other][path].point_m - site.stop_bar_m[other] - vehicles.separation_m
        gaps.append((other, leave_s - reach_m / site.paths[other].box_speed_mps + human * HUMAN_TAIL_S))
    return gaps
