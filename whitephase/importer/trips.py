"""SUMO's trips, vehicles and flows, as passages through the junction."""

import math
import re
import xml.etree.ElementTree as ET
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import count, pairwise
from random import Random
from typing import Any, NamedTuple

from bus.errors import BadInput
from simulator.scenario.demand import MAX_VEHICLES
from simulator.scenario.model import MAX_DURATION_S
from simulator.scenario.text import naming, quoted
from whitephase.importer.files import Inputs, number, seconds
from whitephase.importer.junction import Junction

CLASS_OF = {
    **dict.fromkeys(("passenger", "private", "taxi", "hov", "vip", "evehicle", "authority", "army"), "car"),
    **dict.fromkeys(("motorcycle", "moped", "custom1", "custom2", "ignoring"), "car"),
    "delivery": "truck",
    "truck": "truck",
    "trailer": "semi",
    "bus": "bus",
    "coach": "bus",
    "emergency": "emergency",
}
_BUILT_IN = {"DEFAULT_VEHTYPE": "passenger", "DEFAULT_TAXITYPE": "taxi", "DEFAULT_BIKETYPE": "bicycle"}
MAX_TRIPS = 5 * MAX_VEHICLES  # in the whole network
START_MPS2 = 2.6  # SUMO's car
LATE_START_S = 600.0  # with no begin time, so long a wait for the first trip is cut


class Passage(NamedTuple):
    """One vehicle's way through the junction."""

    at_bar_s: float  # with nothing in its way, in SUMO's time
    entry: Any  # the two edges
    exit: Any
    vehicle_type: ET.Element

    @property
    def v_class(self) -> str:
        return self.vehicle_type.get("vClass", "passenger")


class Trips:
    """Random choices are seeded, so the same files give the same scenario."""

    def __init__(self, junction: Junction, inputs: Inputs, notes: list[str]) -> None:
        self._junction, self._inputs, self._dice = junction, inputs, Random("import")
        self._fastest = cache(self._fastest_way)
        self._named = {
            (kind, each.get("id")): each
            for file in inputs.others
            for kind in ("vType", "route")
            for tag in (kind, f"{kind}Distribution")
            for each in file.root.iter(tag)
        }
        self.passages: list[Passage] = []
        self._left_out, self._departures_s = Counter[str](), list[float]()
        for file in inputs.others:
            for parent in (file.root, *file.root.iter("interval")):
                for each in parent:
                    with naming(f"{file.path}: {each.tag:.40} {quoted(each.get('id', ''))}"):
                        self._take(each, parent)
        first_s = min(self._departures_s, default=0.0)
        self.begin_s = (
            math.floor(first_s) * (first_s > LATE_START_S) if inputs.begin_s is None else inputs.begin_s
        )
        self.passages.sort(key=lambda each: each.at_bar_s)
        notes += [f"left out: {total:,} {what}" for what, total in self._left_out.items()]
        if inputs.begin_s is None and self.begin_s:
            notes.append(f"the run begins with the first trip, at {self.begin_s:g} s")

    def _take(self, element: ET.Element, parent: ET.Element) -> None:
        if element.tag in ("person", "personFlow", "container", "containerFlow", "calibrator"):
            self._left_out[f"{element.tag} elements"] += 1
        if element.tag not in ("trip", "vehicle", "flow"):
            return
        if element.get("depart", "").lower().endswith("triggered"):
            self._left_out["vehicles that wait for a passenger"] += 1
            return
        for depart_s in self._departures(element, parent):
            if len(self._departures_s) + self._left_out.total() > MAX_TRIPS:
                raise BadInput(f"brings more than the limit of {MAX_TRIPS:,} trips")
            if not (self._inputs.begin_s or 0.0) <= depart_s < self._inputs.end_s:
                self._left_out["trips outside the configuration's time"] += 1
                continue
            self._departures_s.append(depart_s)
            if cause := self._pass(element, depart_s):
                self._left_out[cause] += 1

    def _departures(self, flow: ET.Element, parent: ET.Element) -> Iterator[float]:
        begin_s = self._inputs.begin_s or 0.0
        if flow.tag != "flow":
            yield (
                begin_s
                if flow.get("depart") in ("begin", "now")
                else seconds(flow.get("depart", ""), "depart")
            )
            return
        given = parent.attrib | flow.attrib
        at_s = seconds(given["begin"], "begin") if "begin" in given else begin_s
        end_s = (
            seconds(given["end"], "end") if "end" in given else min(self._inputs.end_s, at_s + MAX_DURATION_S)
        )
        most = number(given["number"], "number") if "number" in given else math.inf
        rate_hz, is_random = _rate(given, most, end_s - at_s)
        if (expected := min(most, rate_hz * (end_s - at_s))) > MAX_TRIPS:
            raise BadInput(f"brings {expected:,.0f} trips; the limit is {MAX_TRIPS:,}")
        for made in count():
            at_s += (
                (self._dice.expovariate(rate_hz) if is_random else (made > 0) / rate_hz)
                if rate_hz
                else math.inf
            )
            if made >= most or at_s >= end_s - 1e-6:
                return
            yield at_s

    def _pass(self, trip: ET.Element, depart_s: float) -> str:
        """Adds its passages, or says why there are none."""
        vehicle_type = self._drawn("vType", trip.get("type", "DEFAULT_VEHTYPE"))
        if (v_class := vehicle_type.get("vClass", "passenger")) not in CLASS_OF:
            return f"trips of the class {quoted(v_class)}"
        if (route := self._route(trip, v_class)) is None:
            return "trips that give no edges; route them with duarouter"
        if not route:
            return "trips for which the network has no route"
        before, from_rest = len(self.passages), trip.get("departSpeed", "0") in ("0", "0.0", "0.00")
        at_s = depart_s + from_rest * route[0].getSpeed() / (2 * START_MPS2)
        for edge, onward in pairwise(route):
            at_s += edge.getLength() / max(edge.getSpeed(), 1.0)
            if edge.getToNode() is self._junction.node:
                self.passages.append(Passage(at_s, edge, onward, vehicle_type))
        if len(self.passages) > MAX_VEHICLES:
            raise BadInput(f"more than the limit of {MAX_VEHICLES:,} vehicles pass the junction")
        return "trips that miss the signal" * (len(self.passages) == before)

    def _route(self, trip: ET.Element, v_class: str) -> Sequence[Any] | None:
        route = next((each for each in trip if each.tag in ("route", "routeDistribution")), None)
        if route is not None or "route" in trip.attrib:
            return list(
                map(self._edge, self._drawn("route", trip.get("route", ""), route).get("edges", "").split())
            )
        if "from" not in trip.attrib or "to" not in trip.attrib:
            return None
        stops = [
            self._edge(name)
            for name in (trip.attrib["from"], *trip.get("via", "").split(), trip.attrib["to"])
        ]
        parts = [self._fastest(start, end, v_class) for start, end in pairwise(stops)]
        return [stops[0], *(edge for part in parts for edge in part[1:])] if all(parts) else []

    def _fastest_way(self, start: Any, end: Any, v_class: str) -> Sequence[Any]:
        return self._junction.net.getFastestPath(start, end, vClass=v_class)[0] or ()

    def _edge(self, name: str) -> Any:
        if not self._junction.net.hasEdge(name):
            raise BadInput(f"the network has no edge {quoted(name)}")
        return self._junction.net.getEdge(name)

    def _drawn(self, kind: str, name: str, found: ET.Element | None = None) -> ET.Element:
        """A type or a route by its name; from a distribution, one of its members."""
        found = self._look_up(kind, name) if found is None else found
        if found.tag == kind:
            return found
        members = [
            *found.iter(kind),
            *(self._look_up(kind, each) for each in found.get(f"{kind}s", "").split()),
        ]
        odds = found.get("probabilities", "").split() or [each.get("probability", "1") for each in members]
        weights = [number(each, "probability") for each in odds]
        if len(weights) != len(members) or not sum(weights):
            raise BadInput(f"the distribution {quoted(name)} needs members, each with a probability")
        [member] = self._dice.choices(members, weights)
        return self._look_up(kind, member.attrib["refId"]) if "refId" in member.attrib else member

    def _look_up(self, kind: str, name: str) -> ET.Element:
        if kind == "vType" and name in _BUILT_IN:
            return self._named.setdefault((kind, name), ET.Element(kind, vClass=_BUILT_IN[name]))
        if (kind, name) not in self._named:
            raise BadInput(f"no file gives the {kind} {quoted(name)}")
        return self._named[kind, name]


def _rate(flow: dict[str, str], most: float, lasts_s: float) -> tuple[float, bool]:
    """Vehicles a second, and whether they come at random."""
    if hourly := next((key for key in ("vehsPerHour", "perHour") if key in flow), None):
        return number(flow[hourly], hourly) / 3600, False
    if "probability" in flow:
        return number(flow["probability"], "probability"), True
    if exponential := re.fullmatch(r"exp\((.*)\)", flow.get("period", "")):
        return number(exponential[1], "period"), True
    if "period" in flow:
        return 1 / max(seconds(flow["period"], "period"), 1e-6), False
    if most == math.inf:
        raise BadInput("gives no number, period, probability or vehsPerHour")
    return most / max(lasts_s, 1e-3), False
