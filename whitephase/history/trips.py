"""Each vehicle's way through a stretch of a run."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from bus.plans import Floats
from whitephase.history.base import History

READ_S = 60.0  # of the trace at a time, so that memory stays small

Window = tuple[float, float]


class Trip(NamedTuple):
    """One vehicle's trace within a window."""

    vehicle: int
    lane: int
    is_cav: bool
    t_s: Floats
    s_m: Floats
    speed_mps: Floats
    at_bar_s: float  # nan unless it crosses in the window


def read_trips(history: History, window: Window) -> list[Trip]:
    """In order of entry."""
    pieces: defaultdict[int, list[Floats]] = defaultdict(list)
    for from_s in np.arange(*window, READ_S).tolist():
        table = history.motion(from_s, min(from_s + READ_S - 0.01, window[1]))
        for vehicle in dict.fromkeys(table[:, 1].tolist()):
            pieces[int(vehicle)].append(table[table[:, 1] == vehicle])
    lanes, paths = history.scene.site["lanes"], list(history.scene.site["paths"].values())
    trips = []
    for vehicle, tables in pieces.items():
        path, kind, *_ = history.identify(vehicle)
        lane = paths[path]["lane"]
        t_s, _, s_m, speed_mps = np.concatenate(tables).T
        at_bar_s = float(np.interp(lanes[lane]["stop_bar_m"], s_m, t_s, left=np.nan, right=np.nan))
        trips.append(Trip(vehicle, list(lanes).index(lane), kind == "cav", t_s, s_m, speed_mps, at_bar_s))
    return trips


def lamp_at_bar(history: History, trip: Trip) -> str:
    return next((lamp for t_s, lamp in history.signals[trip.lane][::-1] if t_s <= trip.at_bar_s), "red")
