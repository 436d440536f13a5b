"""The ground that a vehicle's body covers along a path, and where two such sweeps touch."""

from itertools import permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bus.settings import Vehicles
from bus.site import OVERHANG_M, REAR_PASSES, Path
from simulator.scenario.lines import points_at

MARGIN_M = 0.3  # bodies closer than this count as touching
SAMPLE_M = 0.25  # less than the margin, so that no contact falls between two poses


class Span(NamedTuple):
    """Front-bumper positions on one path, as in `bus.site.Conflict`."""

    point_m: float
    enter_m: float
    leave_m: float


class Sweep:
    """The poses of a path's vehicles from the stop bar until they are wholly on the exit lane.

    A car and the longest class, both as wide as the widest, cover the ground of all between them.
    """

    def __init__(self, path: Path, stop_bar_m: float, vehicles: Vehicles, reach_m: float = 0.0) -> None:
        """`reach_m` carries it on at both ends."""
        self.of_cars: Sweep = (
            Sweep(path._replace(classes=(0,)), stop_bar_m, vehicles, reach_m) if any(path.classes) else self
        )
        bodies = [vehicles.bodies[each] for each in path.classes]
        lengths_m = sorted({vehicles.length_m, max(body.length_m for body in bodies)})
        runs_m = [
            np.arange(stop_bar_m - reach_m, path.box_exit_m + length_m + reach_m + 2 * SAMPLE_M, SAMPLE_M)
            for length_m in lengths_m
        ]
        self._s_m = np.concatenate(runs_m)
        length_m = np.repeat(lengths_m, [run_m.size for run_m in runs_m])
        self._as_car_m = self._s_m - (length_m - vehicles.length_m)
        self._cars = runs_m[0].size
        self._fronts = points_at(path.points, self._s_m)
        back_m = length_m
        for _ in range(REAR_PASSES):
            chords = self._fronts - points_at(path.points, self._s_m - back_m)
            back_m = back_m + np.maximum(length_m - OVERHANG_M - np.abs(chords), 0.0)
        self._headings = chords / np.abs(chords)
        self._centres = self._fronts - self._headings * length_m / 2
        self._half_length_m = (length_m + MARGIN_M) / 2
        self._half_width_m = (max(body.width_m for body in bodies) + MARGIN_M) / 2
        self._radius_m = np.hypot(self._half_length_m, self._half_width_m)

    def contact(self, other: "Sweep") -> tuple[Span, Span] | None:
        """The span of all contact along this path and along the other, or None if they never touch."""
        mine, theirs = self._touching_poses(other)
        if not mine.size:
            return None
        near_mine, near_theirs = self._around(mine), other._around(theirs)
        apart_m = np.abs(self._fronts[near_mine, None] - other._fronts[None, near_theirs])
        row, column = np.unravel_index(apart_m.argmin(), apart_m.shape)
        return self._span(mine, near_mine[row]), other._span(theirs, near_theirs[column])

    def _around(self, poses: NDArray[np.intp]) -> NDArray[np.intp]:
        """A car's poses over the stretch that these cover."""
        s_m = self._s_m[: self._cars]
        from_m = min(self._s_m[poses].min(), s_m[-1])
        return np.flatnonzero((s_m >= from_m) & (s_m <= max(self._as_car_m[poses].max(), from_m)))

    def _span(self, poses: NDArray[np.intp], closest: int) -> Span:
        """Contact may begin anywhere between two samples, so the span reaches to the next one out."""
        point_m = self._s_m[closest]
        ends_m = (self._s_m[poses].min() - SAMPLE_M, max(self._as_car_m[poses].max(), point_m) + SAMPLE_M)
        return Span(*(round(float(at), 3) for at in (point_m, *ends_m)))

    def _touching_poses(self, other: "Sweep") -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Two rectangles overlap unless one of their four edge directions separates them."""
        between = other._centres[None, :] - self._centres[:, None]
        reach_m = self._radius_m[:, None] + other._radius_m[None, :]
        mine, theirs = np.nonzero(between.real**2 + between.imag**2 <= reach_m**2)
        between = between[mine, theirs]
        angle = other._headings[theirs] * self._headings[mine].conj()
        cos, sin = np.abs(angle.real), np.abs(angle.imag)
        touching = np.ones(mine.size, dtype=bool)
        for (one, at), (two, to) in permutations(((self, mine), (other, theirs))):
            seen, long_m, wide_m = (
                between * one._headings[at].conj(),
                two._half_length_m[to],
                two._half_width_m,
            )
            touching &= np.abs(seen.real) <= one._half_length_m[at] + long_m * cos + wide_m * sin
            touching &= np.abs(seen.imag) <= one._half_width_m + long_m * sin + wide_m * cos
        return mine[touching], theirs[touching]
