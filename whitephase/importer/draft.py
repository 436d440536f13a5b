"""The scenario file for one junction of a SUMO network."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from bus.errors import BadInput
from bus.settings import Body, Setup, Timing, Vehicles
from bus.settings.vehicles import CLASSES
from bus.site import Site
from simulator.scenario import lines
from simulator.scenario.approach import turn_deg
from simulator.scenario.checks import APPROACH_S, LONGEST_ZONE_M, stopping_length_m
from simulator.scenario.crosswalks import POINTS
from simulator.scenario.document import FORMAT, parse, to_toml
from simulator.scenario.layout import EXIT_LENGTH_M
from simulator.scenario.load import resolve
from simulator.scenario.model import Drivers, Scenario
from simulator.scenario.sheets import Pairs
from simulator.scenario.text import naming, printable
from whitephase.importer.files import read_inputs
from whitephase.importer.fleet import vehicle_settings
from whitephase.importer.junction import Entry, Junction, WayOut, reading
from whitephase.importer.program import Program
from whitephase.importer.shapes import follow
from whitephase.importer.trips import CLASS_OF, Trips

# The exits' length, and how much of the real roads to keep. The later ones are for lanes that would meet.
TRIES_M = ((EXIT_LENGTH_M, math.inf), (35.0, math.inf), (35.0, 30.0), (35.0, 5.0))
SPEEDS_MPS = (4.0, 32.0)
QUEUE_MEMORY_S = 30.0  # about a red
TURNER_LOAD = 2.5  # one who waits for a gap holds its lane for longer
WITHOUT_ROUTES_VPH = 300

Tables = dict[str, Mapping[str, object]]


class Imported(NamedTuple):
    """A scenario that is known to load."""

    text: str
    scenario: Scenario
    notes: list[str]  # what was changed or left out


def import_junction(path: Path, routes: Sequence[Path] = (), wanted: str | None = None) -> Imported:
    inputs, notes = read_inputs(path, routes), list[str]()
    with reading(inputs.net):
        junction = Junction(inputs.net, wanted, notes)
    program, trips = Program(junction, [inputs.net, *inputs.others], notes), Trips(junction, inputs, notes)
    if inputs.others and routes and not trips.passages:
        raise BadInput(f"{routes[0]}: no trip passes the junction; {'; '.join(notes)}")
    with naming(path):
        settings = vehicle_settings(trips.passages, notes)
    for exit_m, most_m in TRIES_M:
        with reading(inputs.net):
            draft = _Draft(junction, program, trips, settings, exit_m, most_m)
        try:
            scenario = resolve(parse(text := to_toml(draft.tables)), None, {})
        except BadInput as error:
            failure = error
            continue
        notes = list(dict.fromkeys([*notes, *draft.notes, *draft.bars_moved(scenario.setup.site)]))
        title = f"From {path.name}, junction {junction.node.getID()}. Shapes are in metres east and north."
        return Imported("".join(f"# {printable(line)}\n" for line in (title, *notes)) + text, scenario, notes)
    raise BadInput(f"{path}: this junction gives no scenario that can run: {failure}")


class _Draft:
    """The tables, for one choice of lengths."""

    def __init__(
        self,
        junction: Junction,
        program: Program,
        trips: Trips,
        settings: dict[str, Any],
        exit_m: float,
        most_m: float,
    ) -> None:
        self._junction, self._program, self._most_m = junction, program, most_m
        self.notes: list[str] = []
        self._vehicles = Vehicles(**settings)
        bodies = [
            self._vehicles.bodies[CLASSES.index(name)]
            for name in {"car", *(CLASS_OF[each.v_class] for each in trips.passages)}
        ]
        self._body = Body(*map(max, zip(*bodies, strict=True)))
        self._entries = {
            name: line for way in junction.approaches for name, line in self._approach(way).items()
        }
        self._exits = self._exit_lanes(exit_m)
        self._zone_s = {
            each.name: lines.length_m(self._entries[each.name]) / _limit_mps(each)
            for each in junction.entries
        }
        zero_s = trips.begin_s - math.ceil(max(self._zone_s.values()))
        lanes = {
            name: table for entry in junction.entries for name, table in self._lane(entry, zero_s).items()
        }
        greens_s = [until - start for table in lanes.values() for start, until in table.get("green_s") or ()]
        least_s = round(max(min([program.min_green_s, *greens_s]), 1.0), 3)
        self.tables: Tables = {
            "": {"format": FORMAT, "left_hand": junction.left_hand or None},
            "site": {"min_active_through_s": least_s, "min_active_turn_s": least_s},
            "timing": {
                "cycle_s": program.cycle_s,
                "max_green_s": 300
                if max(greens_s, default=0) >= program.cycle_s
                else min(max([Timing().max_green_s, *greens_s]) + 1, 300),
                "max_wait_s": max(Timing().max_wait_s, program.cycle_s + 30),
            },
            "vehicles": settings,
            **lanes,
            "exit": {name: _shape(line) for name, line in self._exits.values()},
            **self._crosswalks(),
            "demand": self._demand(trips, zero_s),
        }

    def bars_moved(self, site: Site) -> list[str]:
        moved_m = {
            lane.name: lines.length_m(self._entries[lane.name]) - lane.stop_bar_m for lane in site.lanes
        }
        listed = ", ".join(f"{name} {back_m:.1f} m" for name, back_m in moved_m.items() if back_m > 0.1)
        return [f"stop bars are moved back, for turning vehicles or crosswalks: {listed}"] if listed else []

    def _approach(self, way: str) -> dict[str, lines.Line]:
        entries = [each for each in self._junction.entries if each.way == way]
        speed_mps = max(map(_limit_mps, entries))
        stops_m = stopping_length_m(speed_mps, Setup(Site((), (), ()), vehicles=self._vehicles), Drivers())
        length_m = math.ceil(max(min(APPROACH_S * speed_mps, LONGEST_ZONE_M), stops_m + 15, 60))
        found = follow(self._junction, [each.lane for each in entries], length_m, self._body, self._most_m)
        over = f" over {found.edges} edges" * (found.edges > 1)
        if found.real_m < length_m - 1:
            self.notes.append(
                f"{way} is followed for {found.real_m:.0f} m{over}, and extended to {length_m} m"
            )
        else:
            self.notes.append(f"{way} is followed for {length_m} m{over}; the road before that is left out")
        if any(_limit_mps(each) != each.lane.getSpeed() for each in entries):
            self.notes.append(
                "the speed limit of {} is brought within {:g} to {:g} m/s".format(way, *SPEEDS_MPS)
            )
        return {entry.name: line[::-1] for entry, line in zip(entries, found.lanes, strict=True)}

    def _exit_lanes(self, length_m: float) -> dict[Any, tuple[str, lines.Line]]:
        used = dict.fromkeys(
            link.connection.getToLane() for entry in self._junction.entries for link in entry.links
        )
        exits: dict[Any, tuple[str, lines.Line]] = {}
        for place, edge in enumerate(dict.fromkeys(lane.getEdge() for lane in used)):
            own = [lane for lane in edge.getLanes() if lane in used]
            found = follow(self._junction, own, length_m, self._body, self._most_m).lanes
            exits |= {
                lane: (f"{chr(ord('A') + place)}{number}", line)
                for number, (lane, line) in enumerate(zip(own, found, strict=True), 1)
            }
        return exits

    def _lane(self, entry: Entry, zero_s: float) -> dict[str, dict[str, Any]]:
        line = self._entries[entry.name]
        sheet = self._program.sheet(entry, zero_s)._replace(
            approach=entry.way, speed_mps=_limit_mps(entry), shape_m=_shape(line)
        )
        tables = {f"lane.{entry.name}": sheet._asdict()}
        for link in entry.links:
            (name, away), inside = self._exits[link.connection.getToLane()], self._junction.inside(link)
            box = [point for lane in inside for point in self._junction.line(lane)]
            box = [
                point
                for point in dict.fromkeys(box)
                if min(abs(point - line[-1]), abs(point - away[0])) > 0.7
            ]
            tables[f"lane.{entry.name}.{link.turn}"] = {
                "exit": name,
                "speed_mps": max(min(_limit_mps(entry), *(lane.getSpeed() for lane in inside)), 2.0)
                if inside
                else None,
                "permissive": self._yields(link) or None,
                "on_red": (link.turn[-1] in "LR" and self._program.shows(link, "s")) or None,
                "shape_m": _shape(box) if box else None,
            }
        return tables

    def _crosswalks(self) -> Tables:
        tables: Tables = {}
        for ends, width_m in self._junction.crossings():
            bearing = lines.heading_deg([0j, sum(ends) or 1j])
            name = min(POINTS, key=lambda point: abs(turn_deg(POINTS[point], bearing)) + 20 * len(point))
            name += str(len(tables)) * (f"crosswalk.{name}" in tables)
            tables[f"crosswalk.{name}"] = {"shape_m": _shape(ends), "width_m": min(max(width_m, 1.8), 8.0)}
        if tables:
            self.notes.append(
                f"{len(tables)} crosswalks are taken, with MUTCD times; --pedestrians gives them people"
            )
        return tables

    def _yields(self, link: WayOut) -> bool:
        return self._program.shows(link, "go")

    def _demand(self, trips: Trips, zero_s: float) -> dict[str, object]:
        """Nobody changes lanes, so each takes the lane for its turn that has lately had the least traffic."""
        if not trips.passages:
            self.notes.append(
                f"no trips are given, so each through lane gets {WITHOUT_ROUTES_VPH} veh/h at random"
            )
            return {"through": WITHOUT_ROUTES_VPH}
        loads, last_s, rows, lost = dict.fromkeys(self._entries, 0.0), trips.passages[0].at_bar_s, [], 0
        for passage in trips.passages:
            ways = [
                (entry, link)
                for entry in self._junction.entries
                for link in entry.links
                if (link.connection.getFrom(), link.connection.getTo()) == (passage.entry, passage.exit)
            ]
            if not ways:
                lost += 1
                continue
            fading, last_s = math.exp((last_s - passage.at_bar_s) / QUEUE_MEMORY_S), passage.at_bar_s
            loads = {name: load * fading for name, load in loads.items()}
            entry, link = min(
                ways, key=lambda way: (not way[0].lane.allows(passage.v_class), loads[way[0].name])
            )
            loads[entry.name] += TURNER_LOAD if self._yields(link) else 1.0
            at_s, name = (
                round(passage.at_bar_s - self._zone_s[entry.name] - zero_s, 1),
                CLASS_OF[passage.v_class],
            )
            rows.append([at_s, entry.path(link), *(("", "", 1, name) if name != "car" else ())])
        if lost:
            self.notes.append(f"left out: {lost:,} trips that turn where no lane does")
        self.notes.append(f"each trip keeps its time at the stop bar; the run's 0 s is SUMO's {zero_s:g} s")
        return {"arrivals": sorted(rows)}


def _limit_mps(entry: Entry) -> float:
    return float(min(max(entry.lane.getSpeed(), SPEEDS_MPS[0]), SPEEDS_MPS[1]))


def _shape(line: lines.Line) -> Pairs:
    return tuple((round(point.real, 3), round(point.imag, 3)) for point in line)
