"""From a place along a path to a place on the ground. Points are east + north * 1j."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bus.site import OVERHANG_M, REAR_PASSES

Points = NDArray[np.complex128]
Line = Sequence[Sequence[float]]  # s, east, north

_RUN_ON_M = 200.0  # paths go on straight at both ends, for bodies that overhang them


class Ground:
    """All paths in one interpolation table, so that any mix of vehicles is placed in one call."""

    def __init__(self, lines: Sequence[Line]) -> None:
        self._stride_m = max(line[-1][0] for line in lines) + 3 * _RUN_ON_M
        along, points = [], []
        for index, line in enumerate(lines):
            s_m, east_m, north_m = np.array([_run_on(line[1], line[0]), *line, _run_on(*line[-2:])]).T
            along.append(s_m + index * self._stride_m)
            points.append(east_m + 1j * north_m)
        self._along_m = np.concatenate(along)
        self._points = np.concatenate(points)

    def point(self, path: ArrayLike, s_m: ArrayLike) -> Points:
        at_m = np.asarray(path) * self._stride_m + np.asarray(s_m)
        return np.asarray(np.interp(at_m, self._along_m, self._points), dtype=np.complex128)

    def pose(self, path: ArrayLike, s_m: ArrayLike, length_m: ArrayLike) -> tuple[Points, Points]:
        """The front bumper's centre, and the unit vector from the rear, which keeps to the path too."""
        front, back_m = self.point(path, s_m), np.asarray(length_m)
        for _ in range(REAR_PASSES):  # in a tight turn the rear is more than a length further back
            chord = front - self.point(path, np.asarray(s_m) - back_m)
            if (short_m := np.asarray(length_m) - OVERHANG_M - np.abs(chord)).max(initial=0) <= 0:
                break
            back_m = back_m + np.maximum(short_m, 0.0)
        return front, chord / np.abs(chord)


def compass_deg(heading: Points) -> NDArray[np.float64]:
    return np.asarray(np.round(90 - np.angle(heading, deg=True), 2) % 360)


class Outlines(NamedTuple):
    """Rectangles. The arrays go together, or broadcast."""

    centre: Points
    heading: Points
    length_m: NDArray[np.float64]
    width_m: NDArray[np.float64]

    @classmethod
    def behind(cls, front: Points, heading: Points, length_m: ArrayLike, width_m: ArrayLike) -> "Outlines":
        long_m, wide_m = (
            np.broadcast_to(np.asarray(each, float), front.shape) for each in (length_m, width_m)
        )
        return cls(front - heading * long_m / 2, heading, long_m, wide_m)

    def at(self, rows: NDArray[np.int64]) -> "Outlines":
        return Outlines(self.centre[rows], self.heading[rows], self.length_m[rows], self.width_m[rows])

    def grown(self, by_m: float) -> "Outlines":
        return self._replace(length_m=self.length_m + by_m, width_m=self.width_m + by_m)

    def overlap(self, others: "Outlines") -> NDArray[np.bool_]:
        """Pair by pair: no side of either parts them."""
        turn = others.heading * self.heading.conj()
        cos, sin = np.abs(turn.real), np.abs(turn.imag)
        overlap = np.ones(turn.shape, dtype=np.bool_)
        for own, other in ((self, others), (others, self)):
            apart = 2 * (others.centre - self.centre) * own.heading.conj()
            overlap &= np.abs(apart.real) < own.length_m + other.length_m * cos + other.width_m * sin
            overlap &= np.abs(apart.imag) < own.width_m + other.width_m * cos + other.length_m * sin
        return overlap


def _run_on(inner: Sequence[float], end: Sequence[float]) -> list[float]:
    scale = _RUN_ON_M / abs(end[0] - inner[0])
    return [at_end + (at_end - at_inner) * scale for at_inner, at_end in zip(inner, end, strict=True)]
