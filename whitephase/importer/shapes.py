"""The lanes of an approach or an exit, followed away from the junction and given a length to work with."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from bus.settings import Body
from simulator.scenario import lines
from simulator.scenario.lines import Line
from whitephase.importer.junction import Junction, for_motors

OFF_TRACK_M = 0.4  # a bend that makes the longest vehicle cut in by more is not followed
BETWEEN_M = 0.2  # of air between the widest vehicles, beyond that
HEADING_OVER_M = 12.0
LEAST_STEP_M = 1.0  # between the points of a shape


class Followed(NamedTuple):
    """Lanes that run outwards from the junction."""

    lanes: list[Line]
    real_m: float  # the rest is drawn straight on
    edges: int


def follow(junction: Junction, lanes: Sequence[Any], length_m: float, body: Body, most_m: float) -> Followed:
    """`lanes` are of one edge, from the kerb inwards. At most `most_m` of the real road is kept.

    The innermost lane is followed, and the others are laid beside it. So a turn bay becomes a whole lane, and
    takes its room from the kerb's side, never from oncoming traffic.
    """
    edge = lanes[-1].getEdge()
    upstream = edge.getToNode() is junction.node
    own = [junction.line(lane)[:: -1 if upstream else 1] for lane in lanes]
    line, ends_m = list(own[-1]), [lines.length_m(own[-1])]
    while ends_m[-1] < length_m and len(ends_m) < 50 and (edge := _straight_on(edge, upstream)):
        line += junction.line(for_motors(edge)[-1])[:: -1 if upstream else 1]
        ends_m.append(lines.length_m(line))
    measured = lines.measured(line)
    s_m = np.arange(min(length_m, most_m, measured[-1][0]) + 1e-6, step=0.5)
    sharp = lines.off_track_m(measured, s_m, body.length_m) * (s_m >= body.length_m) > OFF_TRACK_M
    real_m = max(
        float(s_m[sharp][0]) - body.length_m if sharp.any() else min(length_m, most_m, measured[-1][0]), 1.0
    )
    marks_m = [0.0]
    for at_m, _, _ in measured:
        if marks_m[-1] + LEAST_STEP_M < at_m < real_m - LEAST_STEP_M:
            marks_m.append(at_m)
    back, end, *inner = lines.points_at(
        measured, np.array([max(real_m - HEADING_OVER_M, 0), real_m, *marks_m])
    ).tolist()
    inner += (
        [end, end + lines.unit(end - back) * (length_m - real_m)]
        if length_m > real_m + LEAST_STEP_M
        else [end]
    )
    outward, laid, offset_m = lines.unit(inner[1] - inner[0]), [inner], 0.0
    side = 1 if upstream != junction.left_hand else -1
    for each in reversed(own[:-1]):
        beside_m = abs(((each[0] - inner[0]) / outward).imag)
        offset_m = max(beside_m, offset_m + body.width_m + OFF_TRACK_M + BETWEEN_M)
        laid.insert(0, _beside(inner, side * offset_m))
    return Followed(laid, real_m, 1 + sum(end_m < real_m - LEAST_STEP_M for end_m in ends_m))


def _straight_on(edge: Any, upstream: bool) -> Any:
    """The widest of the edges that run straight into this one, or out of it."""
    joined = edge.getIncoming() if upstream else edge.getOutgoing()
    straight = [
        other
        for other, connections in joined.items()
        if not other.getFunction() and for_motors(other) and connections[0].getDirection() == "s"
    ]
    return max(straight, key=lambda other: (other.getPriority(), len(for_motors(other))), default=None)


def _beside(line: Line, left_m: float) -> Line:
    steps = [lines.unit(point - before) for before, point in pairwise(line)]
    along = [
        lines.unit(one + other) for one, other in zip([steps[0], *steps], [*steps, steps[-1]], strict=True)
    ]
    return [point + 1j * left_m * direction for point, direction in zip(line, along, strict=True)]
