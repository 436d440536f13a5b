"""An approach as an engineer describes it, and the compass."""

import re
from collections.abc import Mapping
from itertools import combinations
from typing import Annotated, NamedTuple

from bus.settings import Setting

BEARINGS = {"NB": 0, "SB": 180, "EB": 90, "WB": 270, "NE": 45, "SW": 225, "NW": 315, "SE": 135}
DIRECTIONS = ("NB", "SB", "EB", "WB")
TURNS = ("U", "HL", "L", "T", "R", "HR")  # from left to right, where traffic keeps right
MOVEMENTS = tuple(way + turn for way in BEARINGS for turn in TURNS)
MAX_LANES = 7  # per approach
MAX_LEGS = 5
OPPOSITE_WITHIN_DEG = 40  # two approaches this near to head-on are one road
YELLOW = Setting("unset, as in [timing]", 3, 10, why_not_lower="the conflict monitor trips under 2.7 s")
ALL_RED = Setting("unset, as in [timing]", 0, 10)
_CLOCKWISE = ("NB", "EB", "SB", "WB")


class Approach(NamedTuple):
    """The defaults are the paper's."""

    lanes: Annotated[tuple[str, ...], Setting("each lane's turns, left to right as a driver sees them")] = (
        "L",
        "T",
    )
    length_m: Annotated[float, Setting("from the zone's edge to the stop bar", 30, 1000)] = 198.12
    speed_mps: Annotated[float, Setting("the speed limit", 4, 32)] = 12.954
    left_speed_mps: Annotated[float | None, Setting("in the box; unset, the limit", 2, 32)] = None
    right_speed_mps: Annotated[float | None, Setting("in the box; unset, the limit", 2, 32)] = None
    min_active_through_s: Annotated[float, Setting("minimum green plus following white", 1, 120)] = 12.0
    min_active_turn_s: Annotated[float, Setting("the same in a lane that only turns", 1, 120)] = 4.0
    min_white_through_s: Annotated[float, Setting("minimum white", 1, 120)] = 6.0
    min_white_turn_s: Annotated[float, Setting("the same in a lane that only turns", 1, 120)] = 4.0
    u_turn_speed_mps: Annotated[float, Setting("in the box", 2, 32)] = 4.0
    heading_deg: Annotated[
        float | None, Setting("of travel at the bar, clockwise from north; unset, as its name says", 0, 360)
    ] = None
    bend_deg: Annotated[float, Setting("how far the road curves right on the way in", -90, 90)] = 0.0
    yellow_s: Annotated[float | None, YELLOW] = None
    all_red_s: Annotated[float | None, ALL_RED] = None
    permissive: Annotated[bool, Setting("turns across oncoming traffic may be made in its gaps")] = False
    turn_on_red: Annotated[bool, Setting("the kerbside turn may be made on red, after a stop")] = False

    def box_speed_mps(self, turn: str) -> float:
        limits = {"L": self.left_speed_mps, "T": None, "R": self.right_speed_mps, "U": self.u_turn_speed_mps}
        return min(limits[turn[-1]] or self.speed_mps, self.speed_mps)

    def serving(self, turn: str) -> list[int]:
        return [place for place, use in enumerate(self.lanes) if turn in turns_of(use)]

    def minimum_times_s(self, use: str) -> tuple[float, float]:
        """Active, and white."""
        if "T" in use:
            return self.min_active_through_s, self.min_white_through_s
        return self.min_active_turn_s, self.min_white_turn_s


Layout = Mapping[str, Approach]  # by direction of travel


def turns_of(use: str) -> list[str]:
    return re.findall("H[LR]|.", use)


def mirrored(turn: str) -> str:
    return turn.translate(str.maketrans("LR", "RL"))


def sharpness(turn: str, *, left_hand: bool) -> int:
    """Of two paths that are green together, the one with more gives way: 0 through, 3 a U-turn."""
    return {"T": 0, "R": 1, "L": 2, "U": 3}[(mirrored(turn) if left_hand else turn)[-1]]


def lane_name(way: str, uses: tuple[str, ...], place: int) -> str:
    use = uses[place]
    return way + use + (str(uses[: place + 1].count(use)) if uses.count(use) > 1 else "")


def turn_deg(from_deg: float, to_deg: float) -> float:
    """Positive to the right."""
    return (to_deg - from_deg + 180) % 360 - 180


def roads_of(headings_deg: Mapping[str, float]) -> dict[str, int]:
    """Numbers the roads. Approaches that meet head-on share one."""
    first = {way: way for way in headings_deg}
    pairs = sorted(
        (abs(turn_deg(headings_deg[one] + 180, headings_deg[other])), one, other)
        for one, other in combinations(headings_deg, 2)
    )
    paired: set[str] = set()
    for off_deg, one, other in pairs:
        if off_deg <= OPPOSITE_WITHIN_DEG and paired.isdisjoint((one, other)):
            paired |= {one, other}
            first[other] = one
    order = list(dict.fromkeys(first.values()))
    return {way: order.index(first[way]) for way in headings_deg}


def after_turn(direction: str, turn: str) -> str:
    """The direction of travel after an L, T, R or U, at right angles."""
    return _CLOCKWISE[(_CLOCKWISE.index(direction) + "TRUL".index(turn)) % 4]


def opposite(direction: str) -> str:
    return next(way for way, bearing in BEARINGS.items() if bearing == (BEARINGS[direction] + 180) % 360)
