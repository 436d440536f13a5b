"""A scenario file for a peak hour, for the engineer to correct and run."""

import math
from collections.abc import Mapping

from bus.settings import FOOT_M, Setup, Timing, Vehicles
from bus.site import Site
from simulator.scenario.approach import BEARINGS, TURNS, Approach, opposite, turns_of
from simulator.scenario.checks import APPROACH_S, LONGEST_ZONE_M, needed_yellow_s, stopping_length_m
from simulator.scenario.conflicts import REACH_M
from simulator.scenario.crosswalks import POINTS, legs_of
from simulator.scenario.demand import Demand
from simulator.scenario.document import FORMAT, to_toml
from simulator.scenario.layout import build_site
from simulator.scenario.model import Drivers
from simulator.scenario.sheets import MOST_PEDESTRIANS
from simulator.scenario.text import printable
from simulator.scenario.units import MPH_MPS
from whitephase.counts.model import Reading
from whitephase.counts.peak import PeakHour

TURN_LANE_VPH = 300  # above this, lefts get a second lane and rights a lane of their own
THROUGH_LANE_VPH = 450  # a planning figure for a signalised lane


def plausible_lanes(left_vph: float, through_vph: float, right_vph: float) -> tuple[str, ...]:
    lefts = ("L",) * min(2, math.ceil(left_vph / TURN_LANE_VPH))
    if not through_vph:
        return lefts + ("R",) * min(2, math.ceil(right_vph / TURN_LANE_VPH))
    if right_vph > TURN_LANE_VPH:
        return lefts + ("T",) * min(4, math.ceil(through_vph / THROUGH_LANE_VPH)) + ("R",)
    throughs = min(4, math.ceil((through_vph + right_vph) / THROUGH_LANE_VPH))
    return lefts + ("T",) * (throughs - 1) + ("TR" if right_vph else "T",)


def layout_for(reading: Reading, peak: PeakHour) -> dict[str, Approach]:
    """The file's own lanes where it has them. A U-turn or a hard turn shares the outer lane on its side."""
    layout = {}
    for way in BEARINGS:
        vph = {turn: sum(peak.counts.get(way + turn, ())) for turn in TURNS}
        lanes = [
            turns_of(use)
            for use in plausible_lanes(vph["U"] + vph["HL"] + vph["L"], vph["T"], vph["R"] + vph["HR"])
        ]
        for place, turns in ((0, ("U", "HL")), (-1, ("HR",))):
            for turn in filter(vph.__getitem__, turns):
                lanes[place].append(turn)
        uses = ("".join(turn for turn in TURNS if turn in own and vph[turn]) for own in lanes)
        if (approach := reading.approaches.get(way, Approach(tuple(filter(None, uses)), 0.0))).lanes:
            layout[way] = approach
    return layout


def draft_scenario(reading: Reading, peak: PeakHour, source: str) -> str:
    layout, timing = layout_for(reading, peak), Timing()
    yellow_s = max(timing.yellow_s, *(needed_yellow_s(approach.speed_mps) for approach in layout.values()))
    per_hour = 60 // peak.bin_minutes
    tables: dict[str, Mapping[str, object]] = {
        "": {"format": FORMAT, "duration": "60 min"},
        **{f"approach.{way}": _approach_table(approach) for way, approach in layout.items()},
        **{f"lane.{name}": sheet._asdict() for name, sheet in reading.sheets.items()},
        **{f"crosswalk.{leg}": {"pedestrians": hourly} for leg, hourly in _crosswalks(layout, peak).items()},
        "timing": {"yellow": f"{timing.whole_ticks_s(yellow_s):g} s", **_program(reading)},
        "demand": {
            "cav": f"{Demand().cav:.0%}",
            "through": 0,
            "period": f"{peak.bin_minutes} min",
            **_heavy(reading, peak),
        },
        "volumes": {
            movement: tuple(round(count * per_hour) for count in counts)
            for movement, counts in peak.counts.items()
            if any(counts)
        },
    }
    guessed = [way for way in layout if way not in reading.approaches]
    comments = [
        " ".join(filter(None, (f"From {source}.", reading.intersection))),
        f"The peak hour, {peak.when}. Volumes are veh/h in each period.",
        f"Lanes and speeds of {', '.join(guessed)} are assumed: correct them." if guessed else "",
        "Lanes run from left to right. Turn lanes are as long as the approach.",
    ]
    return "".join(f"# {printable(comment)}\n" for comment in comments if comment) + to_toml(tables)


def _crosswalks(layout: Mapping[str, Approach], peak: PeakHour) -> dict[str, int]:
    """Pedestrians an hour, by leg. Those whose leg the file does not give are shared out."""
    if not peak.pedestrians:
        return {}
    sketch = {way: Approach(approach.lanes) for way, approach in layout.items()}  # some have no length yet
    legs, hourly = legs_of(build_site(sketch, Vehicles())), dict.fromkeys(POINTS, 0.0)
    for way, count in peak.pedestrians.items():
        own = [leg] if way and (leg := opposite(way).removesuffix("B")) in legs else legs
        for each in own:
            hourly[each] += count / len(own)
    return {leg: min(round(count), MOST_PEDESTRIANS) for leg, count in hourly.items() if round(count)}


def _program(reading: Reading) -> dict[str, object]:
    greens_s = [until - start for sheet in reading.sheets.values() for start, until in sheet.green_s or ()]
    if not greens_s:
        return {}
    return {
        "cycle_s": reading.cycle_s,
        "max_green_s": max(Timing().max_green_s, math.ceil(max(greens_s)) + 1),
        "max_wait_s": max(Timing().max_wait_s, reading.cycle_s + 30),
    }


def _heavy(reading: Reading, peak: PeakHour) -> dict[str, object]:
    """One mix for the whole site. A share with no classes is all trucks."""
    classes = peak.classes
    heavy = classes.total() - classes["car"]
    if not (share := reading.heavy_share or heavy / max(classes.total(), 1)):
        return {}
    mix = {
        f"{name}_share": math.floor(1000 * classes[name] / max(heavy, 1)) / 1000 for name in ("semi", "bus")
    }
    return {"heavy": round(share, 4), **mix}


def _approach_table(approach: Approach) -> dict[str, object]:
    mph = round(approach.speed_mps / MPH_MPS, 6)
    if approach.speed_mps != Approach().speed_mps and not mph.is_integer():
        speed = f"{approach.speed_mps * 3.6:.4g} km/h"
    else:
        speed = f"{mph:.0f} mph"
    length_m = max(Approach().length_m, approach.speed_mps * APPROACH_S)
    if approach.length_m:  # the file's own, as far as there is room to stop and the radio reaches
        stops_m = stopping_length_m(approach.speed_mps, Setup(Site((), (), ())), Drivers())
        length_m = max(min(approach.length_m, LONGEST_ZONE_M), stops_m + REACH_M)
    return {
        "lanes": list(approach.lanes),
        "speed": speed,
        "length": f"{length_m / FOOT_M:.0f} ft",
        "permissive": approach.permissive or None,
        "turn_on_red": approach.turn_on_red or None,
    }
