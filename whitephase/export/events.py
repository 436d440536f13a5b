"""A controller's event log in the Indiana enumeration, which signal performance measures are made from.

Each lane is a phase. The enumeration has no white, so white is the phase's green, and the overlap of the same
number is on for as long as it is white.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from bus.settings import STEP_S
from simulator.measures.stored import table_rows
from whitephase.history.recorded import Recorded

PHASES = {"SBL": 1, "NBT": 2, "WBL": 3, "EBT": 4, "NBL": 5, "SBT": 6, "EBL": 7, "WBT": 8}  # NEMA's rings
OPEN = ("green", "white")
LOOP_M = 1.8  # the usual six-foot loop
PRESENCE_M = 20.0  # long enough to hold a CAV that waits for its run-up
ADVANCE_M = 120.0  # beyond most queues
NOT_FLASH, OTHER_FLASH = 2, 1  # NTCIP 1202's unit flash status

Logged = tuple[int, int, int]  # the plant's step, the event and its parameter


class Event(IntEnum):
    """The codes that a run can give."""

    PHASE_ON = 0
    BEGIN_GREEN = 1
    MAX_OUT = 5
    END_GREEN = 7
    BEGIN_YELLOW = 8
    END_YELLOW = 9
    BEGIN_RED_CLEARANCE = 10
    END_RED_CLEARANCE = 11
    PHASE_INACTIVE = 12
    BEGIN_WALK = 21
    BEGIN_PEDESTRIAN_CLEARANCE = 22
    BEGIN_DONT_WALK = 23
    OVERLAP_GREEN = 61
    OVERLAP_OFF = 65
    DETECTOR_OFF = 81
    DETECTOR_ON = 82
    BUTTON_OFF = 89
    BUTTON_ON = 90
    FLASH_STATUS = 173


class Detector(NamedTuple):
    """A stretch of one lane that is on while any part of a vehicle is over it."""

    channel: int
    lane: int
    phase: int
    function: str
    from_m: float
    to_m: float


def events_text(run: Recorded, start: datetime) -> Iterator[str]:
    events = [*_flashes(run.signals[0]), *_detections(run), *_on_foot(run)]
    for phase, changes, lane in zip(_phases(run), run.signals, run.scene.site["lanes"].values(), strict=True):
        events += _phase_events(run, phase, changes, lane.get("all_red_s", run.scene.timing.all_red_s))
    yield "TimeStamp,DeviceId,EventId,Parameter\n"
    for step, event, parameter in sorted(events):
        stamp = start + timedelta(milliseconds=round(1e3 * STEP_S * step))
        yield f"{stamp.isoformat(' ', 'milliseconds')},1,{event:d},{parameter}\n"


def detectors_text(run: Recorded) -> Iterator[str]:
    yield "DeviceId,Phase,Parameter,Function,Lane\n"
    names = ["".join(filter(str.isalnum, name)) for name in run.scene.site["lanes"]]
    for detector in _detectors(run):
        yield f"1,{detector.phase},{detector.channel},{detector.function},{names[detector.lane]}\n"


def _phases(run: Recorded) -> list[int]:
    """A lane that finds its usual number taken gets one from 9 on."""
    phases: list[int] = []
    for name in run.scene.site["lanes"]:
        usual = PHASES.get(name[:2] + ("T" if "T" in name[2:] else name[2:3]))
        phases.append(usual if usual and usual not in phases else max([len(PHASES), *phases]) + 1)
    return phases


def _detectors(run: Recorded) -> Iterator[Detector]:
    for lane, (phase, described) in enumerate(
        zip(_phases(run), run.scene.site["lanes"].values(), strict=True)
    ):
        bar_m = described["stop_bar_m"]
        advance_m = max(bar_m - ADVANCE_M, LOOP_M)
        yield Detector(3 * lane + 1, lane, phase, "Advance", advance_m, advance_m + LOOP_M)
        yield Detector(3 * lane + 2, lane, phase, "Presence", bar_m - PRESENCE_M, bar_m)
        yield Detector(3 * lane + 3, lane, phase, "Yellow_Red", bar_m, bar_m)


def _step(t_s: float) -> int:
    return round(t_s / STEP_S)


def _phase_events(
    run: Recorded, phase: int, changes: Sequence[tuple[float, str]], all_red_s: float
) -> Iterator[Logged]:
    timing, was, since_s = run.scene.timing, "red", 0.0
    for t_s, shown in changes:
        if (lamp := shown.replace("permissive", "green")) == was:
            continue
        events = []
        if (was == "white") != (lamp == "white"):
            events.append(Event.OVERLAP_GREEN if lamp == "white" else Event.OVERLAP_OFF)
        if lamp in OPEN and was not in OPEN:
            events += [Event.PHASE_ON, Event.BEGIN_GREEN]
        elif was in OPEN and lamp not in OPEN:
            events += [Event.END_GREEN, Event.BEGIN_YELLOW if lamp == "yellow" else Event.PHASE_INACTIVE]
            if was == "green" and t_s - since_s > timing.max_green_s - timing.tick_s:
                events.append(Event.MAX_OUT)
        elif was == "yellow":
            events += [Event.END_YELLOW, Event.BEGIN_RED_CLEARANCE if lamp == "red" else Event.PHASE_INACTIVE]
            if lamp == "red" and (cleared_s := t_s + timing.whole_ticks_s(all_red_s)) <= run.span_s[1]:
                yield from (
                    (_step(cleared_s), end, phase) for end in (Event.END_RED_CLEARANCE, Event.PHASE_INACTIVE)
                )
        yield from ((_step(t_s), event, phase) for event in events)
        was, since_s = lamp, t_s


def _on_foot(run: Recorded) -> Iterator[Logged]:
    """Each crosswalk is a phase too, numbered after the lanes', with a button of the same number."""
    phases = {
        name: phase
        for phase, name in enumerate(
            run.scene.site.get("crosswalks", ()), max([len(PHASES), *_phases(run)]) + 1
        )
    }
    events = {
        "walk": Event.BEGIN_WALK,
        "clearance": Event.BEGIN_PEDESTRIAN_CLEARANCE,
        "wait": Event.BEGIN_DONT_WALK,
    }
    for phase, changes in zip(phases.values(), run.walks, strict=True):
        yield from ((_step(t_s), events[walk], phase) for t_s, walk in changes[1:])
    with run.stored.reading("pedestrians.csv") as path:
        for row in table_rows(path):
            if (pressed_s := float(row["arrival_s"])) <= run.span_s[1]:
                yield _step(pressed_s), Event.BUTTON_ON, phases[row["crosswalk"]]
                yield _step(pressed_s) + 1, Event.BUTTON_OFF, phases[row["crosswalk"]]


def _flashes(changes: Sequence[tuple[float, str]]) -> Iterator[Logged]:
    was = "red"
    for t_s, lamp in changes:
        if "flash" in (was, lamp):
            yield _step(t_s), Event.FLASH_STATUS, OTHER_FLASH if lamp == "flash" else NOT_FLASH
        was = lamp


def _detections(run: Recorded) -> Iterator[Logged]:
    detectors = list(_detectors(run))
    occupied: list[set[int]] = [set() for _ in detectors]
    for rows in run.stored.trace():
        lanes, rear_m = run.stored.lane_of[rows.path], rows.s_m - run.stored.size_m[rows.vehicle, 0]
        for steps, detector in zip(occupied, detectors, strict=True):
            over = (lanes == detector.lane) & (rows.s_m > detector.from_m) & (rear_m < detector.to_m)
            steps.update(np.unique(rows.step[over]).tolist())
    for steps, detector in zip(occupied, detectors, strict=True):
        yield from ((step, Event.DETECTOR_ON, detector.channel) for step in steps if step - 1 not in steps)
        yield from (
            (step + 1, Event.DETECTOR_OFF, detector.channel) for step in steps if step + 1 not in steps
        )
