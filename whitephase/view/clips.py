"""A history as the page gets it: the scene once, then clips of two seconds that each stand alone."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from itertools import groupby
from operator import itemgetter
from typing import Any, TypeVar

from bus.messages.air import Outlook, Row, Standing
from bus.plans import unpack
from bus.settings import Timing
from whitephase.history.base import History, Scene, Talk

Entry = TypeVar("Entry", bound=tuple[Any, ...])

CLIP_S = 2.0  # short, so that a seek is quick
LAMPS_BEHIND_S = 10.0  # a whole change of lamps
LATENCY_BEHIND_S = 60.0  # as many ticks as the panel has room for


def describe(history: History) -> dict[str, Any]:
    scene = history.scene
    return scene._asdict() | {
        "live": history.live,
        "timing": scene.timing._asdict() | {"deadline_s": scene.timing.deadline_s},
        "clip_s": CLIP_S,
        "lamps_behind_s": LAMPS_BEHIND_S,
        "latency_behind_s": LATENCY_BEHIND_S,
    }


def clip(history: History, number: int, chosen: int | None) -> dict[str, Any]:
    """Only the `chosen` vehicle's plans are in it."""
    scene, from_s, to_s = history.scene, number * CLIP_S, (number + 1) * CLIP_S
    whole = not history.live or history.span_s[1] > to_s + 2 * scene.timing.tick_s
    rows = history.motion(from_s, to_s).round(3).tolist()
    ahead_s = to_s + scene.timing.horizon_s
    return {
        "whole": whole,
        "steps": [[t_s, [row[1:] for row in step]] for t_s, step in groupby(rows, itemgetter(0))],
        "footsteps": [
            [t_s, [row[1:] for row in step]]
            for t_s, step in groupby(history.footsteps(from_s, to_s).round(3).tolist(), itemgetter(0))
        ],
        "walks": [_in_force(changes, from_s, to_s) for changes in history.walks],
        "vehicles": {vehicle: history.identify(vehicle) for vehicle in {int(row[1]) for row in rows}},
        "signals": [_in_force(changes, from_s - LAMPS_BEHIND_S, ahead_s) for changes in history.signals],
        "modes": _in_force(history.modes, from_s, to_s),
        "ticks": [tick._asdict() for tick in _in_force(history.ticks, from_s - LATENCY_BEHIND_S, to_s)],
        "talks": [_talk(scene, tick, talk, chosen) for tick, talk in history.talks(from_s, to_s).items()],
    }


def _in_force(entries: Sequence[Entry], from_s: float, to_s: float) -> list[Entry]:
    """Those of this time, and the one before."""
    entries = list(entries)
    first = max(bisect_left(entries, from_s, key=itemgetter(0)) - 1, 0)
    return entries[first : bisect_right(entries, to_s, key=itemgetter(0))]


def _talk(scene: Scene, tick: int, talk: Talk, chosen: int | None) -> dict[str, Any]:
    roster, timing = talk.roster, scene.timing
    behind = {row.ahead: row for row in roster.values()}
    standings: dict[int, dict[str, Any]] = {
        vehicle: {
            "standing": row.standing.name.lower(),
            "after": row.after,
            "tail": _tail(scene, row, behind),
        }
        for vehicle, row in roster.items()
    }
    for vehicle, after in talk.clearances.items():  # an overloaded RSU sends these alone
        cleared = {"standing": Standing.CLEARED.name.lower(), "after": after}
        standings[vehicle] = standings.get(vehicle, {"tail": None}) | cleared
    described = {
        "t_s": round(tick * timing.tick_s, 6),
        "standings": standings,
        "outlooks": [_outlook(outlook, timing) for outlook in talk.outlooks],
        "votes": _count_votes(scene, tick, list(roster.values())),
        "asks": _asks(scene, tick, list(roster.values())),
        "bids": [
            bid._asdict() | {"t_s": round(at * timing.tick_s, 6), "ruling": ruling.name.lower()}
            for at, (bid, ruling) in talk.verdicts
        ],
    }
    if chosen is not None and chosen in roster and (plan := roster[chosen].plan):
        s_m, speed_mps = (samples.round(2).tolist() for samples in unpack(plan, tick, timing))
        described["plan"] = {"vehicle": chosen, "s_m": s_m, "speed_mps": speed_mps}
    return described


def _tail(scene: Scene, leader: Row, behind: Mapping[int | None, Row]) -> int | None:
    """The RSU names a group's last human only until it is cleared. From then on it is read off the roster."""
    if leader.standing != Standing.CLEARED:
        return leader.tail
    last, reach_cm = leader, 100 * (scene.max_group_m - scene.length_m)
    while (row := behind.get(last.vehicle)) and row.standing == Standing.HUMAN and row.path == leader.path:
        if not leader.s_cm - reach_cm <= row.s_cm < last.s_cm:
            break
        last = row
    return None if last is leader else last.vehicle


def _outlook(outlook: Outlook, timing: Timing) -> dict[str, Any]:
    return {
        "lamp": outlook.lamp.name.lower(),
        "holds_until_s": outlook.holds_until * timing.tick_s,
        "opens_s": None if outlook.opens is None else outlook.opens * timing.tick_s,
        "opens_as": outlook.opens_as.name.lower(),
    }


def _lanes_of_paths(scene: Scene) -> list[int]:
    lanes = list(scene.site["lanes"])
    return [lanes.index(path["lane"]) for path in scene.site["paths"].values()]


def _asks(scene: Scene, tick: int, rows: Sequence[Row]) -> list[dict[str, float]]:
    """By lane: how many want green and white for their own crossing, their weight, and until when."""
    asks = [{"green": 0.0, "white": 0.0, "weight": 0.0, "until_s": 0.0} for _ in scene.site["lanes"]]
    lane_of = _lanes_of_paths(scene)
    for row in rows:
        if vote := row.vote:
            ask = asks[lane_of[row.path]]
            ask["white" if vote.white > vote.green else "green"] += 1  # a vote's last step is its own
            ask["weight"] += vote.weight_pct / 100
            ask["until_s"] = max(
                ask["until_s"], (vote.tick - tick) * scene.timing.tick_s + vote.passes_ds / 10
            )
    return asks


def _count_votes(scene: Scene, tick: int, rows: Sequence[Row]) -> list[list[list[int]]]:
    """By lane and by signal step from this tick, how many want green and how many want white."""
    timing, lanes, lane_of = scene.timing, scene.site["lanes"], _lanes_of_paths(scene)
    steps = range(round(timing.horizon_s / timing.signal_step_s))
    counts = [[[0, 0] for _ in steps] for _ in lanes]
    for row in rows:
        if vote := row.vote:
            past = int(max(tick - vote.tick, 0) * timing.tick_s / timing.signal_step_s + 1e-6)
            for step, count in zip(steps, counts[lane_of[row.path]], strict=True):
                count[0] += vote.green >> (past + step) & 1
                count[1] += vote.white >> (past + step) & 1
    return counts
