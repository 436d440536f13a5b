"""A table of the scenario file as a NamedTuple. Keys, types and units all follow from the tuple's fields.

The field `yellow_s` is written `yellow = "4 s"` or `yellow_s = 4`. A new field needs at most a range.
"""

import math
from collections.abc import Collection, Mapping
from functools import cache
from typing import Any, NamedTuple, TypeVar, get_type_hints

from bus.errors import BadInput
from bus.settings import CONTROLLERS
from simulator.scenario import units
from simulator.scenario.approach import LANE_USES, TURNS
from simulator.scenario.demand import MAX_LANE_FLOW_VPH, Flows
from simulator.scenario.model import MAX_DURATION_S, MODES, PLANTS
from simulator.scenario.text import quoted, suggestion, words

Table = TypeVar("Table", bound=NamedTuple)

MAX_PERIODS = 1440
ANY_SIZE = (0.0, 1e9)
RANGES: dict[str, tuple[float, float]] = {
    "duration_s": (0.1, MAX_DURATION_S),
    "seed": (0, 2**63 - 1),
    "cpu_scale": (0.01, 1000),
    "length_m": (30, 1000),
    "speed_mps": (4, 32),
    "left_speed_mps": (2, 32),
    "right_speed_mps": (2, 32),
    "min_active_through_s": (1, 120),
    "min_active_turn_s": (1, 120),
    "min_white_through_s": (1, 120),
    "min_white_turn_s": (1, 120),
    "through_vph": (0, MAX_LANE_FLOW_VPH),
    "period_s": (1, MAX_DURATION_S),
    "tick_s": (0.3, 2),
    "signal_step_s": (0.3, 10),
    "horizon_s": (5, 60),
    "yellow_s": (3, 10),
    "all_red_s": (0.3, 10),
    "max_green_s": (4, 300),
    "max_wait_s": (10, 900),
    "Vehicles.length_m": (2, 8),
    "width_m": (1, 2.6),
    "max_accel_mps2": (0.5, 6),
    "max_brake_mps2": (1.5, 9),
    "emergency_brake_mps2": (3, 10),
    "min_gap_m": (0.5, 15),
    "stop_bar_gap_m": (0.1, 3),
    "separation_m": (2, 100),
    "max_group_m": (2, 1000),
    "cav_reaction_s": (0.1, 3),
    "human_reaction_s": (0.3, 3),
    "speed_gain_per_s": (0.05, 3),
    "gap_gain_per_s2": (0.01, 3),
    "handover_s": (1, 120),
    "max_rounds": (1, 50),
    "tolerance_m": (0.01, 20),
    "comfort_accel_mps2": (0.5, 6),
    "comfort_brake_mps2": (0.5, 9),
    "comfort_jerk_mps3": (0.2, 100),
    "range_m": (10, 10_000),
    "burst_frames": (1, 1000),
    "latency_s": (0, 5),
    "jitter_s": (0, 5),
    "bitrate_bps": (1e4, 1e10),
    "frame_bytes": (500, 60_000),
    "accel_mps2": (0.5, 6),
    "brake_mps2": (1, 6),
    "time_gap_s": (0.5, 4),
    "reaction_s": (0.1, 3),
    "variation": (0, 0.3),
}
REASONS = {"yellow_s": "the conflict monitor trips on a yellow under 2.7 s"}
SHARES = ("cav", "unconnected", "lefts", "rights", "loss", "variation")
CHOICES = {"controller": CONTROLLERS, "plant": PLANTS, "mode": MODES}
_SUFFIXES = {  # the first that fits
    "_per_s": units.PLAIN,
    "_s": units.TIME,
    "_m": units.LENGTH,
    "_mps": units.SPEED,
    "_mps2": units.ACCELERATION,
    "_mps3": units.JERK,
    "_vph": units.FLOW,
    "_bps": units.BIT_RATE,
}
_SWITCH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_TURN_WORDS = {"left": "L", "through": "T", "thru": "T", "right": "R"}


class Field(NamedTuple):
    name: str
    key: str  # the name without its unit
    hint: object
    dimension: units.Dimension
    limits: tuple[float, float]

    def read(self, value: object, unit_known: bool) -> object:
        if self.hint is bool:
            return _SWITCH[_choice(value, _SWITCH)]
        if self.hint is str:
            return _choice(value, CHOICES[self.name]) if self.name in CHOICES else str(value)
        if self.hint == tuple[str, ...]:
            return _lane_uses(value)
        if self.hint == Flows:
            series = value if isinstance(value, list | tuple) else [value]
            if not 1 <= len(series) <= MAX_PERIODS:
                raise BadInput(f"needs 1 to {MAX_PERIODS} values, one for each period")
            return tuple(self._number(item, unit_known) for item in series)
        amount = self._number(value, unit_known)
        if self.hint is not int:
            return amount
        if amount != math.floor(amount):
            raise BadInput(f"{quoted(value)} is not a whole number")
        return int(str(value)) if str(value).isdecimal() else int(amount)  # a float would round a long seed

    def _number(self, value: object, unit_known: bool) -> float:
        amount = units.quantity(value, self.dimension, unit_known)
        low, high = self.limits
        if not low <= amount <= high:
            span = f"{low:g} to {high:g} {self.dimension.unit}".rstrip()
            reason = REASONS.get(self.name) if amount < low else None
            if self.dimension is units.SHARE:
                reason = f"write a share like {self.dimension.example}"
            raise BadInput(f"{quoted(value)} is outside {span}" + (f"; {reason}" if reason else ""))
        return amount


@cache
def fields_of(kind: type) -> Mapping[str, Field]:
    """By both spellings of each key."""
    fields: dict[str, Field] = {}
    for name, hint in get_type_hints(kind).items():
        suffix = next((suffix for suffix in _SUFFIXES if name.endswith(suffix)), "")
        share = name in SHARES or name.endswith("_share")
        dimension = units.SHARE if share else _SUFFIXES.get(suffix, units.PLAIN)
        limits = RANGES.get(f"{kind.__name__}.{name}") or RANGES.get(name) or ((0, 1) if share else ANY_SIZE)
        key = name if dimension is units.PLAIN else name.removesuffix(suffix)
        field = Field(name, key, hint, dimension, limits)
        fields |= {field.key: field, field.name: field}
    return fields


def changed(table: Table, key: str, value: object) -> Table:
    field = fields_of(type(table))[key]
    change: dict[str, Any] = {field.name: field.read(value, unit_known=key == field.name)}
    return table._replace(**change)


def _choice(value: object, choices: Collection[str]) -> str:
    choice = "-".join(words(str(value)))
    if choice not in choices:
        raise BadInput(f"{quoted(value)} is not known; {suggestion(choice, choices)}")
    return choice


def _lane_uses(value: object) -> tuple[str, ...]:
    lanes = value.replace(",", " ").split() if isinstance(value, str) else value
    if not isinstance(lanes, list):
        raise BadInput('list the lanes from left to right, like ["L", "T", "TR"]')
    uses = []
    for lane in lanes:
        letters = "".join(_TURN_WORDS.get(word, word.upper()) for word in words(str(lane)))
        use = "".join(sorted(letters, key=TURNS.find))
        if use not in LANE_USES:
            cause = "U-turns are not supported" if set(use) - set(TURNS) == {"U"} else "it is no kind of lane"
            raise BadInput(f"{quoted(lane)}: {cause}; a lane is one of {', '.join(LANE_USES)}")
        uses.append(use)
    return tuple(uses)
