"""The provisional crossing order. It permits nothing, but lets CAVs slow early instead of stopping late.

First come, first served wastes the box on changes of direction, so a beam search looks for platoons.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from bus.settings import Setup
from bus.site import SiteMap
from rsu.crossing.groups import Group
from rsu.crossing.slots import Job, Ready, Slots
from rsu.view import Track

BEAM = 6
DEPTH = 40
REACH_S = 5.0  # a group that could start this much later than another is not tried before it
# A new order makes many CAVs plan anew, so it must save this many vehicle-seconds and this share.
WORTH_CHANGING_S, WORTH_CHANGING_SHARE = 0.5, 0.03


class Partial(NamedTuple):
    estimate: float
    cost: float
    taken: tuple[int, ...]  # groups per lane
    ready: Ready
    lanes: tuple[int, ...]


class Order:
    """An order is kept as a sequence of lanes, so it cannot break a lane's own order."""

    def __init__(self, setup: Setup, site: SiteMap) -> None:
        self._slots = Slots(setup, site)
        self._leaders: list[int] = []  # in the order last chosen
        self._groups: Sequence[Sequence[Group]] = ()
        self._jobs: list[list[Job]] = []
        self._ready: Ready = []
        self._lanes: tuple[int, ...] = ()

    def update(
        self, cleared: Iterable[Track], groups: Sequence[Sequence[Group]], opens_s: Sequence[float]
    ) -> list[tuple[Group, float]]:
        """The last order with newcomers at its end, and when each group should pass the bar."""
        self._ready = self._slots.ready(cleared, opens_s)
        self._groups, self._jobs = groups, [self._slots.jobs(line) for line in groups]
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
        self._lanes, self._leaders = tuple(lanes), [group[0].vehicle for group in groups]
        return list(zip(groups, self._timed(lanes)[0], strict=True))

    def improve(self) -> None:
        """Searches for a better order, which the next `update` takes up."""
        cost = self._timed(self._lanes)[1]
        if cost <= WORTH_CHANGING_S:
            return
        beam = [Partial(0.0, 0.0, (0,) * len(self._jobs), self._ready, ())]
        for _ in range(min(len(self._lanes), DEPTH)):
            best: dict[tuple[int, ...], Partial] = {}
            for partial in beam:
                for longer in self._extensions(partial):
                    if longer.taken not in best or longer.estimate < best[longer.taken].estimate:
                        best[longer.taken] = longer
            beam = sorted(best.values())[:BEAM]
        rest = list(self._lanes)
        for lane in beam[0].lanes:
            rest.remove(lane)
        lanes = (*beam[0].lanes, *rest)
        if self._timed(lanes)[1] < cost * (1 - WORTH_CHANGING_SHARE) - WORTH_CHANGING_S:
            self.adopt(lanes)

    def _extensions(self, partial: Partial) -> Iterator[Partial]:
        _, cost, taken, ready, lanes = partial
        start_s = self._slots.start_s
        heads = [(lane, jobs[taken[lane]]) for lane, jobs in enumerate(self._jobs) if taken[lane] < len(jobs)]
        starts = [start_s(ready, job) for _, job in heads]
        latest_s = min(starts) + REACH_S
        for (lane, job), passes_s in zip(heads, starts, strict=True):
            if passes_s > latest_s:
                continue
            then, count = self._slots.after(ready, job, passes_s), taken[lane] + 1
            estimate = paid = cost + job.weight * (passes_s - job.earliest_s)
            for other, head in heads:
                if other == lane:
                    if count == len(self._jobs[lane]):
                        continue
                    head = self._jobs[lane][count]
                estimate += head.platoon_weight * (start_s(then, head) - head.earliest_s)
            yield Partial(estimate, paid, (*taken[:lane], count, *taken[lane + 1 :]), then, (*lanes, lane))

    def _timed(self, lanes: Sequence[int]) -> tuple[list[float], float]:
        jobs, ready = [iter(line) for line in self._jobs], self._ready
        starts, cost = [], 0.0
        for lane in lanes:
            job = next(jobs[lane])
            starts.append(start_s := self._slots.start_s(ready, job))
            cost += job.weight * (start_s - job.earliest_s)
            ready = self._slots.after(ready, job, start_s)
        return starts, cost
