"""The pedestrians' books: their tables, their waits, and whether a vehicle has touched one."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bus.messages.cabinet import Walk
from simulator.plant.crowd import RADIUS_M, Walker
from simulator.plant.road import Road
from simulator.record.folder import RunFolder

_LOOKED_AT_M = 20.0  # no crosswalk is further behind a stop bar


class People:
    """Writes pedestrians.csv, footsteps.csv and walk_signals.csv."""

    def __init__(self, road: Road, folder: RunFolder) -> None:
        self.hits: dict[tuple[int, int], float] = {}  # when each vehicle first touched each pedestrian
        self._road, self._names = road, [each.name for each in road.site.crosswalks]
        self._write_person, self._write_step, self._write_signal = (
            folder.table(f"{name}.csv") for name in ("pedestrians", "footsteps", "walk_signals")
        )
        self._waits_s: list[float] = []
        self.note_walks(0.0, [(index, Walk.WAIT) for index in range(len(self._names))])

    def note_walks(self, t_s: float, changes: Sequence[tuple[int, Walk]]) -> None:
        for index, walk in changes:
            self._write_signal((f"{t_s:.1f}", self._names[index], walk.name.lower()))

    def note_across(self, walker: Walker) -> float:
        """Returns the wait."""
        self._write_walker(walker)
        self._waits_s.append((walker.start_s or 0.0) - walker.who.arrival_s)
        return self._waits_s[-1]

    def note_footsteps(self, t_s: float) -> None:
        """A pedestrian is a disc, and a vehicle its outline. This knows nothing of crosswalks or lamps."""
        steps = self._road.crowd.footsteps()
        for number, x_m, y_m in steps:
            self._write_step((f"{t_s:.1f}", number, f"{x_m:.3f}", f"{y_m:.3f}"))
        if not steps or not (
            near := [each for each in self._road.vehicles.values() if each.to_bar_m < _LOOKED_AT_M]
        ):
            return
        length_m, width_m = np.array([each.body[:2] for each in near]).T
        front, heading = self._road.ground.pose(
            [each.path for each in near], [each.s_m for each in near], length_m
        )
        seen = (np.array([complex(x_m, y_m) for _, x_m, y_m in steps])[:, None] - front) / heading
        along_m, aside_m = np.abs(seen.real + length_m / 2) - length_m / 2, np.abs(seen.imag) - width_m / 2
        for step, vehicle in np.argwhere(np.hypot(along_m.clip(0), aside_m.clip(0)) < RADIUS_M).tolist():
            self.hits.setdefault((near[vehicle].id, steps[step].pedestrian), t_s)

    def close(self, t_s: float) -> dict[str, Any]:
        left_over = self._road.crowd.unfinished
        for walker in left_over:
            self._write_walker(walker)
        waits_s = self._waits_s
        longest_s = max([0.0, *waits_s, *((each.start_s or t_s) - each.who.arrival_s for each in left_over)])
        return {
            "crossed": len(waits_s),
            "left_over": len(left_over),
            "hit": len(self.hits),
            "mean_wait_s": round(sum(waits_s) / len(waits_s), 3) if waits_s else None,
            "max_wait_s": round(longest_s, 1),
        }

    def _write_walker(self, walker: Walker) -> None:
        times = (
            "" if at_s is None else f"{at_s:.3f}"
            for at_s in (walker.who.arrival_s, walker.start_s, walker.end_s)
        )
        self._write_person((walker.id, self._names[walker.who.crosswalk], *times))
