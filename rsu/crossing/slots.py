"""When groups would pass the stop bar in a given order. Times are seconds from the detection."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from bus.settings import Setup
from bus.site import SiteMap
from rsu.crossing.groups import Group
from rsu.queueing import BEHIND_HUMAN_S, QueueModel
from rsu.view import Track

HUMAN_TAIL_S = 0.7  # a CAV leaves more room behind a human
PLATOON_GAP_S = 2.0
PATIENCE_S = 60.0  # a vehicle delayed this long counts double
SLOWED_SHARE = 0.5  # of a wait: what it costs again to regain speed, up to a standing start
CATCH_UP_S = 2.0  # a slow leader is nearer its stragglers than the times say
LONG_AGO_S = -1e3

# When the box is free for each path, then when each lane's own traffic lets the next vehicle pass.
Ready = list[float]


class Job(NamedTuple):
    """A group, as the search sees it."""

    path: int
    lane_at: int  # where its lane is in a `Ready`
    earliest_s: float
    slow_s: float  # what its present speed costs it against passing at the limit
    span_s: float  # from leader to tail when closed up
    tail_earliest_s: float
    weight: float
    platoon_weight: float  # its own, and that of those whom its delay would delay too
    human_tail: bool


class Slots:
    def __init__(self, setup: Setup, site: SiteMap) -> None:
        self._site, self._model = site, QueueModel(setup)
        self._urgent_s = setup.timing.max_wait_s / 6
        self._longest_m = setup.vehicles.max_group_m
        self._standing_start_s = self._model.standing_start_s
        paths = range(len(site.paths))
        self._gaps_s = [[_gaps_after(path, setup, site, human) for human in (False, True)] for path in paths]

    def ready(self, cleared: Iterable[Track], opens_s: Sequence[float]) -> Ready:
        """Once the cleared have passed and the lanes have opened."""
        ready = [LONG_AGO_S] * (len(self._site.paths) + len(self._site.lanes))
        for track in cleared:
            (job,) = self.jobs([(track,)])
            passes_s = job.earliest_s
            if track.to_bar_m > 0:
                passes_s = self.start_s(ready, job)
                if not track.automated:  # a lane's entry holds a CAV's headway
                    passes_s = max(passes_s, ready[job.lane_at] + self._model.human_extra_s)
            ready = self.after(ready, job._replace(human_tail=not track.automated), passes_s)
        for index, path in enumerate(self._site.paths):
            ready[index] = max(ready[index], opens_s[path.lane])
        return ready

    def jobs(self, line: Sequence[Group]) -> list[Job]:
        times = self._model.departures_s([track for group in line for track in group])
        jobs: list[Job] = []
        for group in reversed(line):
            leader, tail_s, first_s = group[0], times[-1], times[-len(group)]
            del times[-len(group) :]
            top_mps = self._site.lane_of[leader.path].speed_limit_mps
            weight = sum(1 + track.delay_s / PATIENCE_S for track in group)
            if leader.stopped_s is not None:  # or the wait bound would serve it, with a far dearer green
                weight += (leader.delay_s / self._urgent_s) ** 2
            behind = jobs[-1].platoon_weight if jobs and jobs[-1].earliest_s - tail_s < PLATOON_GAP_S else 0.0
            span_s = sum(map(self._model.headway_s, group[1:], group))
            job = Job(
                leader.path,
                len(self._site.paths) + self._site.paths[leader.path].lane,
                max(first_s, tail_s - max(self._longest_m / top_mps - CATCH_UP_S, span_s)),
                self._standing_start_s * max(1 - leader.speed_mps / top_mps, 0.0) ** 2,
                span_s,
                tail_s,
                weight,
                weight + behind,
                len(group) > 1,
            )
            jobs.append(job)
        return jobs[::-1]

    def start_s(self, ready: Ready, job: Job) -> float:
        """A group that has to wait for the box loses speed, and then holds the box for longer."""
        own_s, box_s = max(job.earliest_s, ready[job.lane_at]), ready[job.path]
        if box_s <= own_s:
            return max(own_s, box_s + job.slow_s)
        return box_s + min(job.slow_s + SLOWED_SHARE * (box_s - own_s), self._standing_start_s)

    def after(self, ready: Ready, job: Job, start_s: float) -> Ready:
        ready, passes_s = ready.copy(), max(start_s + job.span_s, job.tail_earliest_s)
        for index, gap_s in self._gaps_s[job.path][job.human_tail]:
            if passes_s + gap_s > ready[index]:
                ready[index] = passes_s + gap_s
        return ready


def _gaps_after(path: int, setup: Setup, site: SiteMap, human: bool) -> list[tuple[int, float]]:
    """How long after a vehicle passes the bar on `path` a CAV may pass behind it, or across it."""
    vehicles, ours = setup.vehicles, site.paths[path]
    following_s = (vehicles.length_m + vehicles.min_gap_m) / ours.box_speed_mps + vehicles.cav_reaction_s
    gaps = [(len(site.paths) + ours.lane, following_s + human * BEHIND_HUMAN_S)]
    for other, conflict in site.conflicts[path].items():
        leave_s = (conflict.point_m - site.stop_bar_m[path] + vehicles.length_m) / ours.box_speed_mps
        reach_m = site.conflicts[other][path].point_m - site.stop_bar_m[other] - vehicles.separation_m
        gaps.append((other, leave_s - reach_m / site.paths[other].box_speed_mps + human * HUMAN_TAIL_S))
    return gaps
