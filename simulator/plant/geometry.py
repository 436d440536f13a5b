"""From a place along a path to a place on the ground. Points are east + north * 1j."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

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

    def pose(self, path: ArrayLike, s_m: ArrayLike, length_m: float) -> tuple[Points, Points]:
        """The front bumper's centre, and the unit vector along the chord from one length further back."""
        front = self.point(path, s_m)
        chord = front - self.point(path, np.asarray(s_m) - length_m)
        return front, chord / np.abs(chord)


def compass_deg(heading: Points) -> NDArray[np.float64]:
    return np.asarray(np.round(90 - np.angle(heading, deg=True), 2) % 360)


def outlines_overlap(
    centre: Points, heading: Points, other_centre: Points, other_heading: Points, size_m: tuple[float, float]
) -> NDArray[np.bool_]:
    """Pair by pair, whether two rectangles of this length and width overlap: no side of either parts them."""
    length_m, width_m = size_m
    turn = other_heading * heading.conj()
    cos, sin = np.abs(turn.real), np.abs(turn.imag)
    along_m = (length_m * (1 + cos) + width_m * sin) / 2
    across_m = (width_m * (1 + cos) + length_m * sin) / 2
    overlap = np.ones(turn.shape, dtype=np.bool_)
    for axis in (heading, other_heading):
        apart = (other_centre - centre) * axis.conj()
        overlap &= (np.abs(apart.real) < along_m) & (np.abs(apart.imag) < across_m)
    return overlap


def _run_on(inner: Sequence[float], end: Sequence[float]) -> list[float]:
    scale = _RUN_ON_M / abs(end[0] - inner[0])
    return [at_end + (at_end - at_inner) * scale for at_inner, at_end in zip(inner, end, strict=True)]
