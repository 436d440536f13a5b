"""The scenario's tables for one lane, turn or crosswalk: its timing, and, in a drawn site, its shape."""

from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

from bus.errors import BadInput
from bus.settings import Setting
from bus.site import Lane
from simulator.scenario.approach import ALL_RED, YELLOW

Pairs = tuple[tuple[float, float], ...]

MOST_PEDESTRIANS = 3600  # an hour, at one crosswalk
EAST_NORTH = Setting("points east and north of the roadside unit, in the direction of travel", -2000, 2000)


class LaneSheet(NamedTuple):
    """What is unset follows the lane's approach, or `[site]`."""

    yellow_s: Annotated[float | None, YELLOW] = None
    all_red_s: Annotated[float | None, ALL_RED] = None
    min_active_s: Annotated[float | None, Setting("minimum green plus following white", 1, 120)] = None
    min_white_s: Annotated[float | None, Setting("minimum white", 1, 120)] = None
    green_s: Annotated[Pairs | None, Setting("from and until, in the site's own program", 0, 1200)] = None
    approach: Annotated[str | None, Setting("of a drawn lane, such as `NB` or `NE`")] = None
    speed_mps: Annotated[float | None, Setting("of a drawn lane", 4, 32)] = None
    shape_m: Annotated[Pairs | None, EAST_NORTH] = None


class TurnSheet(NamedTuple):
    """One way out of a drawn lane."""

    exit: Annotated[str, Setting("its name under `[exit]`")] = ""
    speed_mps: Annotated[float | None, Setting("in the box; unset, as in `[site]`", 2, 32)] = None
    permissive: Annotated[bool, Setting("it may be taken in the gaps of oncoming traffic")] = False
    on_red: Annotated[bool, Setting("it may be taken on red, after a stop")] = False
    shape_m: Annotated[Pairs | None, EAST_NORTH] = None


class CrosswalkSheet(NamedTuple):
    """One crosswalk. With no shape, its name is that of the leg that it crosses, such as `N` or `SW`."""

    pedestrians: Annotated[
        float | None, Setting("an hour; unset, as under `[demand]`", 0, MOST_PEDESTRIANS)
    ] = None
    width_m: Annotated[float, Setting("between its lines", 1.8, 8)] = 3.0
    shape_m: Annotated[
        Pairs | None, Setting("its two ends, east and north of the roadside unit", -200, 200)
    ] = None


def with_sheets(lanes: list[Lane], sheets: Mapping[str, LaneSheet]) -> list[Lane]:
    names = [lane.name for lane in lanes]
    if unknown := [name for name in sheets if name not in names]:
        raise BadInput(f"[lane.{unknown[0]}]: there is no such lane; the site has {', '.join(names)}")
    timed = []
    for lane in lanes:
        sheet = sheets.get(lane.name, LaneSheet())
        given: dict[str, Any] = {
            name: value for name, value in zip(sheet._fields[:4], sheet, strict=False) if value is not None
        }
        timed.append(lane._replace(**given, greens_s=sheet.green_s or ()))
    return timed
