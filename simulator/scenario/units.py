"""Quantities as people write them: "650 ft", "30 mph", "2 min", "70%"."""

import re
from collections.abc import Mapping
from numbers import Real
from typing import NamedTuple

from bus.errors import BadInput
from bus.settings import FOOT_M
from simulator.scenario.text import quoted, tidy

MPH_MPS = 0.44704
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")  # 1,250 or 1,250.5
_QUANTITY = re.compile(r"([+-]?(?:\d[\d.,]*|[.,]\d+)(?:e[+-]?\d+)?)(.*)")


class Dimension(NamedTuple):
    """A kind of quantity, and the units that it may be written in."""

    unit: str  # what is used inside
    example: str
    factors: Mapping[str, float]
    needs_unit: bool = False  # a bare 650 could be feet or metres


def _spellings(*groups: tuple[str, float]) -> dict[str, float]:
    return {name: factor for names, factor in groups for name in names.split()}


PLAIN = Dimension("", "2.5", {})
SHARE = Dimension("", '0.7 or "70%"', _spellings(("% percent", 0.01)))
TIME = Dimension(
    "s",
    '"90 s" or "2 min"',
    _spellings(
        ("s sec secs second seconds", 1),
        ("ms", 0.001),
        ("min mins minute minutes", 60),
        ("h hr hrs hour hours", 3600),
    ),
)
LENGTH = Dimension(
    "m",
    '"650 ft" or "200 m"',
    _spellings(
        ("m metre metres meter meters", 1),
        ("cm", 0.01),
        ("km", 1000),
        ("ft foot feet", FOOT_M),
        ("yd", 3 * FOOT_M),
        ("mi mile miles", 5280 * FOOT_M),
    ),
    needs_unit=True,
)
SPEED = Dimension(
    "m/s",
    '"30 mph" or "50 km/h"',
    _spellings(("m/s mps", 1), ("km/h kph kmh km/hr", 1 / 3.6), ("mph mi/h", MPH_MPS), ("ft/s fps", FOOT_M)),
    needs_unit=True,
)
ACCELERATION = Dimension(
    "m/s2",
    '"3 m/s2" or "10 ft/s2"',
    _spellings(("m/s2 m/s/s", 1), ("ft/s2 ft/s/s", FOOT_M), ("g", 9.80665)),
    needs_unit=True,
)
JERK = Dimension(
    "m/s3", '"1.5 m/s3" or "5 ft/s3"', _spellings(("m/s3", 1), ("ft/s3", FOOT_M)), needs_unit=True
)
ANGLE = Dimension("deg", '"45 deg"', _spellings(("deg degree degrees °", 1)))
FLOW = Dimension("veh/h", '"900 veh/h"', _spellings(("veh/h veh/hr vph /h", 1), ("veh/min", 60)))
BIT_RATE = Dimension(
    "bit/s", '"6 Mbit/s"', _spellings(("bit/s bps", 1), ("kbit/s kbps", 1e3), ("mbit/s mbps", 1e6))
)


def quantity(value: object, dimension: Dimension, unit_known: bool = False) -> float:
    """The value in the dimension's own unit. `unit_known` says that a bare number is already in it."""
    written = (
        tidy(str(value)).lower() if not isinstance(value, bool) and isinstance(value, Real | str) else ""
    )
    match = _QUANTITY.fullmatch(written)
    if not match:
        raise BadInput(f"{quoted(value)} is not a number; write it like {dimension.example}")
    digits, unit = match[1], re.sub(r"[\s^]", "", match[2])
    amount = number(digits, decimal_comma="," in digits and not GROUPED.fullmatch(digits))
    if not unit:
        if dimension.needs_unit and not unit_known and amount:
            raise BadInput(f"{quoted(value)} needs a unit, like {dimension.example}")
        return amount
    if unit not in dimension.factors:
        raise BadInput(f"{quoted(value)} has no unit that fits here; write it like {dimension.example}")
    return round(amount * dimension.factors[unit], 12)  # so that 70% is exactly 0.7


def number(text: str, decimal_comma: bool = False) -> float:
    plain = re.sub(r"(?<=\d)[ '\u2019](?=\d{3})", "", text)
    if decimal_comma:
        plain = plain.translate(str.maketrans(",.", ".,"))
    if GROUPED.fullmatch(plain):
        plain = plain.replace(",", "")
    if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", plain) or len(plain) > 40:
        raise BadInput(f"{quoted(text)} is not a number")
    return float(plain)
