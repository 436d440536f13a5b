"""Lines on the ground. Points are east + north * 1j."""

import cmath
import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from bus.plans import Floats

Line = list[complex]
Points = NDArray[np.complex128]
Measured = tuple[tuple[float, float, float], ...]  # s, east, north

CURVE_SEGMENTS = 24  # within centimetres of the curve
NEARLY_STRAIGHT = 0.05  # radians
U_TURN_REACH = 0.7  # of its width, which makes it nearly a half circle


def forward(heading_deg: float) -> complex:
    unit = cmath.rect(1, math.radians(90 - heading_deg))
    return complex(round(unit.real, 12), round(unit.imag, 12))


def heading_deg(line: Sequence[complex]) -> float:
    """At its end, clockwise from north."""
    return (90 - math.degrees(cmath.phase(line[-1] - line[-2]))) % 360


def unit(step: complex) -> complex:
    return step / abs(step)


def length_m(line: Sequence[complex]) -> float:
    return sum(abs(point - before) for before, point in pairwise(line))


def measured(line: Sequence[complex]) -> Measured:
    """The line with its running length, less the points that repeat."""
    s_m, points = 0.0, [(0.0, line[0])]
    for before, point in pairwise(line):
        s_m += abs(point - before)
        if not math.isclose(s_m, points[-1][0], abs_tol=1e-4):
            points.append((s_m, point))
    return tuple((round(s_m, 6), round(at.real, 6) + 0.0, round(at.imag, 6) + 0.0) for s_m, at in points)


def points_at(line: Measured, s_m: Floats) -> Points:
    along_m, east_m, north_m = np.array(line).T
    return np.asarray(np.interp(s_m, along_m, east_m + 1j * north_m), dtype=np.complex128)


def off_track_m(line: Measured, s_m: Floats, body_m: float) -> Floats:
    """How far the middle of a body this long cuts inside the line, with its front at each place."""
    middle = (points_at(line, s_m) + points_at(line, s_m - body_m)) / 2
    off_m: Floats = np.abs(middle - points_at(line, s_m - body_m / 2))
    return off_m


def curve(start: complex, ahead: complex, end: complex, onward: complex) -> Line:
    """The points between two lanes: the widest circle that fits, or else a cubic curve."""
    angle = cmath.phase(onward / ahead)
    if abs(angle) < NEARLY_STRAIGHT:
        return []
    if abs(sine := math.sin(angle)) > NEARLY_STRAIGHT:
        to_corner_m = -((end - start) / onward).imag / sine
        from_corner_m = ((end - start) / ahead).imag / sine
        if 1 < (tangent_m := min(to_corner_m, from_corner_m)) < abs(end - start):
            arm = ahead * -1j * tangent_m / math.tan(angle / 2)
            centre = start + ahead * (to_corner_m - tangent_m) - arm
            return [
                centre + arm * cmath.rect(1, angle * n / CURVE_SEGMENTS) for n in range(CURVE_SEGMENTS + 1)
            ]
    reach_m = abs(end - start) * (U_TURN_REACH if abs(angle) > 2.5 else 0.4)
    handles = (start, start + ahead * reach_m, end - onward * reach_m, end)
    return [
        sum(math.comb(3, n) * t**n * (1 - t) ** (3 - n) * handle for n, handle in enumerate(handles))
        for t in (step / CURVE_SEGMENTS for step in range(1, CURVE_SEGMENTS))
    ]
