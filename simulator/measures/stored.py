"""A run's folder, read back. The trace comes in batches, so memory does not grow with the run."""

import csv
import json
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bus.errors import BadInput
from bus.settings import STEP_S
from simulator.plant.geometry import Ground
from simulator.record.folder import FORMAT, TABLES
from simulator.record.trace import HEADER

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_ADDED = {"class": "car"}  # what a column stands for in a folder that was written without it
_ON_FOOT = ("pedestrians.csv", "footsteps.csv", "walk_signals.csv")  # which a folder of release 1 lacks
_BATCH_ROWS = 50_000  # a few megabytes


class Rows(NamedTuple):
    """Whole steps of the trace, by column."""

    step: Ints
    vehicle: Ints
    path: Ints
    s_m: Floats
    speed_mps: Floats
    x_m: Floats
    y_m: Floats
    heading_deg: Floats


class StoredTrip(NamedTuple):
    """What a run's tables say of one vehicle."""

    lane: str
    kind: str
    path: int
    outside_s: float  # the wait to enter
    vehicle_class: str


class StoredRun:
    """The site, the trips and the trace of a finished run."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        with self.reading("site.json") as path:
            site = json.loads(path.read_text(encoding="utf-8-sig"))
            if site["format"] != FORMAT:
                raise BadInput(f"{path}: is in format {site['format']}, and this version reads {FORMAT}")
            paths = list(site["paths"].values())
            self.path_index = {name: index for index, name in enumerate(site["paths"])}
            self.ground = Ground([path["points"] for path in paths])
            points = np.concatenate([path["points"] for path in paths])[:, 1:]
            self.extent_m = (points.min(axis=0).tolist(), points.max(axis=0).tolist())  # two corners
            self.lane_of = np.array([list(site["lanes"]).index(path["lane"]) for path in paths])
            self.stop_bar_m = np.array([site["lanes"][path["lane"]]["stop_bar_m"] for path in paths])
            self.conflicts: list[dict[str, Any]] = site["conflicts"]
        with self.reading("routes.csv") as path:
            routes = {int(row["vehicle"]): self.path_index[row["path"]] for row in table_rows(path)}
            self._path_of = np.zeros(len(routes) + 1, dtype=np.int64)
            self._path_of[list(routes)] = list(routes.values())
        self.trips: dict[int, StoredTrip] = {}
        self.size_m = np.zeros((len(routes) + 1, 2))  # length and width, by vehicle
        with self.reading("vehicles.csv") as path:
            for row in table_rows(path):
                outside_s = float(row["entry_s"] or row["arrival_s"]) - float(row["arrival_s"])
                vehicle = int(row["vehicle"])
                self.trips[vehicle] = StoredTrip(
                    row["lane"], row["kind"], routes[vehicle], outside_s, row["class"]
                )
                self.size_m[vehicle] = (float(row["length_m"]), float(row["width_m"]))
            self.car_length_m = float(site.get("car_length_m", self.size_m[-1, 0]))
            if missing := routes.keys() - self.trips.keys():
                raise ValueError(f"it lacks vehicle {min(missing)}")

    def trace(self) -> Iterator[Rows]:
        with self.reading("trajectories.csv") as path, path.open(encoding="utf-8-sig") as file:
            if file.readline() != HEADER:
                raise ValueError(f"its first line is not {HEADER.strip()}")
            held = np.empty((0, HEADER.count(",") + 1))
            while lines := list(islice(file, _BATCH_ROWS)):
                table = np.concatenate([held, np.loadtxt(lines, delimiter=",", ndmin=2)])
                whole = int(np.searchsorted(table[:, 0], table[-1, 0]))  # the last step may go on
                held = table[whole:]
                if whole:
                    yield self._rows(table[:whole])
            if len(held):
                yield self._rows(held)

    def _rows(self, table: Floats) -> Rows:
        step, vehicle = np.rint(table[:, 0] / STEP_S).astype(np.int64), table[:, 1].astype(np.int64)
        if unknown := set(np.unique(vehicle).tolist()) - self.trips.keys():
            raise ValueError(f"vehicle {min(unknown)} is not in vehicles.csv")
        return Rows(step, vehicle, self._path_of[vehicle], *table[:, 2:].T)

    @contextmanager
    def reading(self, name: str) -> Iterator[Path]:
        path = self.folder / name
        try:
            yield path
        except OSError as error:
            raise BadInput(f"{path}: {error.strerror}; is {self.folder} a run's folder?") from error
        except (ValueError, LookupError, TypeError, AttributeError, csv.Error) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
            raise BadInput(f"{path}: is not as a run wrote it: {cause}") from error


def table_rows(path: Path) -> Iterator[dict[str, str]]:
    columns = TABLES[path.name].split(",")
    if path.name in _ON_FOOT and not path.exists():
        return
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = csv.reader(file)
        header = next(rows, [])
        lacking = {name: _ADDED[name] for name in columns[len(header) :] if name in _ADDED}
        if [*header, *lacking] != columns:
            raise ValueError(f"its first line is not {TABLES[path.name]}")
        for row in filter(None, rows):
            if len(row) != len(header):
                raise ValueError(f"line {rows.line_num} has {len(row)} of {len(header)} columns")
            yield dict(zip(header, row, strict=True)) | lacking
