"""The trace in the binary format of FHWA's Surrogate Safety Assessment Model, version 1.04."""

import struct
from collections.abc import Iterator

import numpy as np

from bus.settings import STEP_S
from simulator.measures.stored import StoredRun

FORMAT, DIMENSIONS, TIMESTEP, VEHICLE = range(4)
METRIC = 1
BORDER_M = 20  # SSAM drops a vehicle whose centre is outside the stated area
_VEHICLE = np.dtype(
    [("type", "u1"), ("vehicle", "<i4"), ("link", "<i4"), ("lane", "u1"), ("figures", "<f4", 8)]
)


def trj_bytes(run: StoredRun) -> Iterator[bytes]:
    """Each path is a link of one lane. An acceleration is that of the step just ended, and 0 on entry."""
    (west, south), (east, north) = run.extent_m
    corners = (west - BORDER_M, south - BORDER_M, east + BORDER_M, north + BORDER_M)
    yield struct.pack("<Bcf", FORMAT, b"L", 1.04)
    yield struct.pack("<BBf4i", DIMENSIONS, METRIC, 1.0, *map(round, corners))
    next_step = 0
    last_mps = np.full(max(run.trips, default=0) + 1, np.nan)
    for rows in run.trace():
        for at in np.split(np.arange(rows.step.size), np.flatnonzero(np.diff(rows.step)) + 1):
            steps, vehicle, speed_mps = (
                range(next_step, rows.step[at[0]] + 1),
                rows.vehicle[at],
                rows.speed_mps[at],
            )
            yield b"".join(struct.pack("<Bf", TIMESTEP, step * STEP_S) for step in steps)
            x_m, y_m, heading = rows.x_m[at], rows.y_m[at], np.radians(rows.heading_deg[at])
            length_m, width_m = run.size_m[vehicle].T
            rear = (x_m - length_m * np.sin(heading), y_m - length_m * np.cos(heading))
            accel_mps2 = np.nan_to_num((speed_mps - last_mps[vehicle]) / STEP_S)
            records = np.zeros(at.size, _VEHICLE)
            records["type"], records["vehicle"], records["link"], records["lane"] = (
                VEHICLE,
                vehicle,
                rows.path[at] + 1,
                1,
            )
            figures = np.broadcast_arrays(x_m, y_m, *rear, length_m, width_m, speed_mps, accel_mps2)
            records["figures"] = np.column_stack(figures)
            yield records.tobytes()
            last_mps[vehicle], next_step = speed_mps, steps.stop
