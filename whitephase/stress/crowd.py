"""A site and arrivals that put a given number of vehicles in the zone at once, soon."""

import math
from itertools import count

from simulator.scenario.approach import DIRECTIONS, Approach
from simulator.scenario.document import Document

MAX_VEHICLES = 500  # twice the stated limit, to see it break
LANES = [f"{direction}T{number}" for number in (1, 2, 3) for direction in DIRECTIONS]
ENTRY_HEADWAY_S = 1.8  # at which any driver can enter a lane
CAPACITY_VPS = len(LANES) * 850 / 3600  # about what the twelve lanes discharge


def crowd(document: Document, vehicles: int, measured_s: float) -> float:
    """Changes the document's site, radio range and arrivals. Returns when the zone will be full.

    The zone is long enough that the last has entered when the first reaches the bar. From then on, vehicles
    arrive about as fast as they leave.
    """
    paper = Approach()
    filling_s = math.ceil(vehicles / len(LANES)) * ENTRY_HEADWAY_S
    length_m = max(paper.length_m, math.ceil(filling_s * paper.speed_mps))
    full_s = math.ceil(length_m / paper.speed_mps)
    document.lanes, document.exits = {}, {}
    document.layout = dict.fromkeys(DIRECTIONS, Approach(("T", "T", "T"), length_m))
    document.radio = document.radio._replace(range_m=max(document.radio.range_m, length_m + 50.0))
    headway_s = 1 / min(vehicles / (full_s + 10), CAPACITY_VPS)
    document.volumes, document.arrivals = {}, []
    for number in count():
        at_s = min(number, vehicles) * full_s / vehicles + max(number - vehicles, 0) * headway_s
        if at_s > full_s + measured_s:
            break
        document.arrivals.append([round(at_s, 2), LANES[number % len(LANES)]])
    return float(full_s)
