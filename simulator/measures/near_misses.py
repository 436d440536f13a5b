"""The surrogate safety measures of FHWA's SSAM: time to collision and post-encroachment time."""

from collections import defaultdict
from collections.abc import Collection
from itertools import pairwise
from math import cos, inf, radians
from typing import Any

import numpy as np

from bus.settings import STEP_S
from simulator.measures.stored import Floats, Ints, Rows, StoredRun
from simulator.plant.geometry import Outlines
from simulator.record.collisions import touching

THRESHOLD_S = 1.5  # SSAM's default, and the paper's
REAR_END_RANGE_S = 10.0  # as in the paper's figure 14
PET_RANGE_S = 5.0  # SSAM's default
REAR_END_DEG = 30.0  # SSAM's default
_BIN_S = 0.5  # so that the threshold is a bin's edge
_WORST_KEPT = 20  # enough to look up in the viewer

Pair = tuple[int, int]


class TimeToCollision:
    """For each pair, the least time until their outlines would touch if both kept their speeds and paths."""

    def __init__(self, run: StoredRun) -> None:
        self._run = run
        self._least: dict[Pair, tuple[float, float, str]] = {}  # TTC, when, and the type of conflict

    def add(self, rows: Rows) -> None:
        self._following(rows)
        self._projecting(rows)

    def figures(self) -> dict[str, Any]:
        figures: dict[str, Any] = {"threshold_s": THRESHOLD_S}
        for wanted, range_s in (("rear_end", REAR_END_RANGE_S), ("crossing", THRESHOLD_S)):
            found = [(ttc_s, t_s, pair) for pair, (ttc_s, t_s, kind) in self._least.items() if kind == wanted]
            figures[wanted] = _describe(found, range_s)
        return figures

    def _following(self, rows: Rows) -> None:
        """Within a lane it is the gap over the closing speed."""
        run = self._run
        lane = run.lane_of[rows.path]
        order = np.lexsort((rows.s_m, lane, rows.step))
        behind, ahead = order[:-1], order[1:]
        tail_m = rows.s_m[ahead] - run.size_m[rows.vehicle[ahead], 0]
        gap_m = (tail_m - rows.s_m[behind]).clip(0)
        closing_mps = rows.speed_mps[behind] - rows.speed_mps[ahead]
        close = (
            (rows.step[behind] == rows.step[ahead])
            & (lane[behind] == lane[ahead])
            & (gap_m < REAR_END_RANGE_S * closing_mps)
        )
        behind, ahead, ttc_s = behind[close], ahead[close], gap_m[close] / closing_mps[close]
        meets_m = tail_m[close] + rows.speed_mps[ahead] * ttc_s
        shared = (rows.path[behind] == rows.path[ahead]) | (meets_m <= run.stop_bar_m[rows.path[ahead]])
        self._note(rows, behind[shared], ahead[shared], ttc_s[shared], "rear_end")

    def _projecting(self, rows: Rows) -> None:
        """From the stop bar on, where paths cross, split and merge, the outlines are moved ahead."""
        run = self._run
        near = np.flatnonzero(rows.s_m + rows.speed_mps * THRESHOLD_S > run.stop_bar_m[rows.path])
        step, path, s_m, speed_mps = rows.step[near], rows.path[near], rows.s_m[near], rows.speed_mps[near]
        length_m, width_m = run.size_m[rows.vehicle[near]].T
        for ahead_s in np.arange(round(THRESHOLD_S / STEP_S)) * STEP_S:
            front, heading = run.ground.pose(path, s_m + speed_mps * ahead_s, length_m)
            pairs = touching(step, Outlines.behind(front, heading, length_m, width_m))
            if not pairs:
                continue
            one, other = np.array(pairs).T
            in_line = (heading[one] * heading[other].conj()).real > cos(radians(REAR_END_DEG))
            in_line |= run.lane_of[path[one]] == run.lane_of[path[other]]
            for kind, chosen in (("rear_end", in_line), ("crossing", ~in_line)):
                self._note(rows, near[one[chosen]], near[other[chosen]], np.full(chosen.sum(), ahead_s), kind)

    def _note(self, rows: Rows, one: Ints, other: Ints, ttc_s: Floats, kind: str) -> None:
        low, high = np.sort([rows.vehicle[one], rows.vehicle[other]], axis=0)
        order = np.argsort(ttc_s, kind="stable")
        _, firsts = np.unique((low << 32 | high)[order], return_index=True)
        for row in order[firsts]:
            pair = (int(low[row]), int(high[row]))
            if ttc_s[row] < self._least.get(pair, (inf,))[0]:
                self._least[pair] = (float(ttc_s[row]), float(rows.step[one[row]] * STEP_S), kind)


class PostEncroachment:
    """From one vehicle's tail leaving a crossing until the next front reaches it on the other path."""

    def __init__(self, run: StoredRun) -> None:
        self._crossings: dict[int, list[tuple[int, float, float]]] = defaultdict(list)
        for conflict in run.conflicts:
            if not conflict["merges"]:
                own, other = run.path_index[conflict["path"]], run.path_index[conflict["other"]]
                self._crossings[own].append((other, conflict["enter_m"], conflict["leave_m"]))
        self._extra_m = run.size_m[:, 0] - run.car_length_m
        self._passes: dict[Pair, list[tuple[float, float, int, int]]] = defaultdict(list)

    def add(self, vehicle: int, path: int, step: Ints, s_m: Floats) -> None:
        for other, enter_m, cars_leave_m in self._crossings[path]:
            if s_m[-1] >= (leave_m := cars_leave_m + self._extra_m[vehicle]):
                enter_s, leave_s = np.interp((enter_m, leave_m), s_m, step * STEP_S).tolist()
                self._passes[min(path, other), max(path, other)].append((enter_s, leave_s, path, vehicle))

    def figures(self) -> dict[str, Any]:
        found = [
            (enter_s - left_s, enter_s, (first, second))
            for passes in self._passes.values()
            for (_, left_s, first_path, first), (enter_s, _, path, second) in pairwise(sorted(passes))
            if path != first_path and enter_s - left_s < PET_RANGE_S
        ]
        return _describe(found, PET_RANGE_S)


def _describe(found: Collection[tuple[float, float, Pair]], range_s: float) -> dict[str, Any]:
    """`found` holds a value, its time and its vehicles for each pair whose value is under `range_s`."""
    values_s = np.array([value_s for value_s, _, _ in found])
    quantiles = {"min_s": 0.0, "q1_s": 0.25, "median_s": 0.5, "q3_s": 0.75}
    return {
        "range_s": range_s,
        "pairs": len(found),
        "under_threshold": int(np.count_nonzero(values_s < THRESHOLD_S)),
        **{
            name: round(float(np.quantile(values_s, q)), 3) if found else None
            for name, q in quantiles.items()
        },
        "bin_s": _BIN_S,
        "histogram": np.histogram(values_s.clip(0), round(range_s / _BIN_S), (0, range_s))[0].tolist(),
        "worst": [
            {"value_s": round(value_s, 3), "t_s": round(t_s, 1), "vehicles": list(pair)}
            for value_s, t_s, pair in sorted(found)[:_WORST_KEPT]
        ],
    }
