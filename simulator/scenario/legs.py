"""The legs of a junction that is described by its approaches: where each turn leads, and where lanes lie.

All is worked out for traffic that keeps right. Each road has a core as wide as its larger set of left-turn
lanes, so opposing lefts face each other. The other lanes lie to the right of the core, and the exit lanes are
in line with them.
"""

import cmath
import math
from itertools import combinations, pairwise

from bus.errors import BadInput
from bus.settings import FOOT_M
from simulator.scenario.approach import (
    BEARINGS,
    MAX_LANES,
    MAX_LEGS,
    TURNS,
    Approach,
    Layout,
    roads_of,
    turn_deg,
    turns_of,
)
from simulator.scenario.lines import Line, forward

LANE_WIDTH_M = 12 * FOOT_M  # the usual width in the United States
STRAIGHT_DEG = 45  # a leg this near to straight ahead is the through movement's
LEAST_APART_DEG = 30
BENDS_FROM_M = 25.0  # nearer the box a leg is straight
BEND_STEP_M = 8.0
_USUAL_DEG = {"T": 0, "L": -90, "R": 90}


class Legs:
    """A leg goes by the name of the traffic that enters on it."""

    def __init__(self, layout: Layout) -> None:
        _check_lanes(layout)
        self._layout = dict(layout)
        self.headings_deg = {
            way: BEARINGS[way] if layout[way].heading_deg is None else layout[way].heading_deg or 0.0
            for way in BEARINGS
            if way in layout
        }
        used = [
            (way, turn)
            for turn in ("T", "L", "R", "HL", "HR", "U")
            for way in layout
            if layout[way].serving(turn)
        ]
        for way, turn in used:  # a turn that leads to no listed leg gets one of its own, for leaving only
            if turn in _USUAL_DEG and turn not in self.turns(way):
                self.headings_deg[way + turn] = (self.headings_deg[way] + _USUAL_DEG[turn] + 180) % 360
                self._layout[way + turn] = Approach(())
        self._check_angles()
        self.exits = {(way, turn): self.turns(way).get(turn, "") for way, turn in used}
        if lost := [way + turn for (way, turn), leg in self.exits.items() if not leg]:
            raise BadInput(f"{lost[0]} leads to no leg; HL and HR are for the sharper of two to one side")
        self.roads = roads_of(self.headings_deg)
        self.exit_lanes = dict.fromkeys(self._layout, 0)
        for (way, turn), leg in self.exits.items():
            self.exit_lanes[leg] = max(self.exit_lanes[leg], len(layout[way].serving(turn)))
        self._across = {
            leg: next((each for each, its in self.roads.items() if its == road and each != leg), "")
            for leg, road in self.roads.items()
        }

    def box_m(self, leg: str) -> float:
        """From the centre to where this leg is clear of the others."""
        clear_m = 0.0
        for other in self._layout.keys() - {leg, self._across[leg]}:
            angle = math.radians(min(abs(turn_deg(self.headings_deg[leg], self.headings_deg[other])), 120))
            needs_m = (self._half_width_m(other) + self._half_width_m(leg) * math.cos(angle)) / math.sin(
                angle
            )
            clear_m = max(clear_m, round(needs_m, 9))
        return clear_m

    def entry(self, leg: str, place: int, from_m: float) -> Line:
        """A lane, counted from the left, up to its stop bar `from_m` out from the centre."""
        right_m = (
            self._half_width_m(leg) - (self._beside_core(leg) - place + self._lefts(leg) - 0.5) * LANE_WIDTH_M
        )
        return self._outwards(leg, right_m, from_m, self._layout[leg].length_m)[::-1]

    def exit(self, leg: str, place: int, from_m: float, length_m: float) -> Line:
        right_m = self._half_width_m(leg) - (self._leaving(leg) - place - 0.5) * LANE_WIDTH_M
        return self._outwards(leg, -right_m, from_m, length_m)

    def _outwards(self, leg: str, right_m: float, from_m: float, length_m: float) -> Line:
        """`right_m` is from the leg's middle, as entering traffic sees it."""
        inward, approach = forward(self.headings_deg[leg]), self._layout[leg]
        start = inward * complex(-from_m, -right_m)
        if abs(approach.bend_deg) < 0.1:
            return [start, start - inward * length_m]
        radius_m = (approach.length_m - BENDS_FROM_M) / math.radians(approach.bend_deg)
        centre = inward * complex(-from_m - BENDS_FROM_M, -radius_m)
        arm, steps = (
            start - inward * BENDS_FROM_M - centre,
            math.ceil((length_m - BENDS_FROM_M) / BEND_STEP_M),
        )
        angle = (length_m - BENDS_FROM_M) / (radius_m - right_m)
        return [start, *(centre + arm * cmath.rect(1, angle * step / steps) for step in range(steps + 1))]

    def _lefts(self, leg: str) -> int:
        return sum("T" not in use and "R" not in use for use in self._layout[leg].lanes) if leg else 0

    def _beside_core(self, leg: str) -> int:
        return max(self.exit_lanes.get(self._across[leg], 0), len(self._layout[leg].lanes) - self._lefts(leg))

    def _leaving(self, leg: str) -> int:
        """The width of the leg's outward side, in lanes."""
        return self._beside_core(self._across[leg]) if self._across[leg] else self.exit_lanes[leg]

    def _half_width_m(self, leg: str) -> float:
        core = max(self._lefts(leg), self._lefts(self._across[leg]))
        return (self._beside_core(leg) + core + self._leaving(leg)) * LANE_WIDTH_M / 2

    def turns(self, way: str) -> dict[str, str]:
        """The leg that each turn leads to."""
        angles = sorted(
            (turn_deg(self.headings_deg[way], heading + 180), leg)
            for leg, heading in self.headings_deg.items()
            if leg != way
        )
        middle = angles[max(len(angles) - 3, 0) : 3]  # so that neither side has more than two
        straight = min(middle, key=lambda each: abs(each[0]), default=(180.0, ""))
        crowded = max(sum(angle < 0 for angle, _ in angles), sum(angle > 0 for angle, _ in angles)) > 2
        turns, at_deg = {"U": way}, 0.0
        if abs(straight[0]) <= STRAIGHT_DEG or crowded:
            at_deg, turns["T"] = straight
        turns.update(
            zip(("L", "HL"), (leg for angle, leg in reversed(angles) if angle < at_deg), strict=False)
        )
        turns.update(zip(("R", "HR"), (leg for angle, leg in angles if angle > at_deg), strict=False))
        return turns

    def _check_angles(self) -> None:
        if not 3 <= len(self.headings_deg) <= MAX_LEGS:
            raise BadInput(
                f"these lanes use {len(self.headings_deg)} legs; an intersection has 3 to {MAX_LEGS}"
            )
        for (one, one_deg), (other, other_deg) in combinations(self.headings_deg.items(), 2):
            if (apart_deg := abs(turn_deg(one_deg, other_deg))) < LEAST_APART_DEG:
                raise BadInput(
                    f"the legs {one} and {other} are {apart_deg:.0f} degrees apart, under {LEAST_APART_DEG}"
                )


def _check_lanes(layout: Layout) -> None:
    for way, approach in layout.items():
        if len(approach.lanes) > MAX_LANES:
            raise BadInput(f"{way} has {len(approach.lanes)} lanes; an approach has 1 to {MAX_LANES}")
        for left, right in pairwise(approach.lanes):
            if max(map(TURNS.index, turns_of(left))) > min(map(TURNS.index, turns_of(right))):
                raise BadInput(
                    f"{way} has two lanes in an order in which their paths would cross; "
                    'list the lanes from left to right, such as ["L", "T", "TR"]'
                )
    if sum(bool(approach.lanes) for approach in layout.values()) < 2:
        raise BadInput("an intersection needs two approaches or more; list every approach with its lanes")
