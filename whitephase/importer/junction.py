"""One signalised junction of a network, as sumolib reads it: its approaches, lanes and turns."""

import xml.etree.ElementTree as ET
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from bus.errors import BadInput
from simulator.scenario.approach import BEARINGS, DIRECTIONS, MAX_LEGS, TURNS, lane_name, turn_deg
from simulator.scenario.lines import Line, heading_deg
from simulator.scenario.text import naming, printable, quoted
from simulator.sumo.extra import load
from whitephase.importer.files import File

MAX_LISTED = 20  # signals, in one message
CARDINAL_DEG = 20  # NB and its like are preferred to a diagonal by this much
MOTOR = ("passenger", "bus", "truck")


class WayOut(NamedTuple):
    """One way out of a lane."""

    turn: str
    connection: Any


class Entry(NamedTuple):
    """One lane that ends at the junction."""

    name: str
    way: str
    lane: Any
    links: list[WayOut]

    def path(self, link: WayOut) -> str:
        return self.name if len(self.links) == 1 else f"{self.name}-{link.turn}"


@contextmanager
def reading(file: File) -> Iterator[None]:
    """sumolib checks nothing, so a damaged network shows as any kind of error."""
    with naming(file.path):
        try:
            yield
        except (LookupError, ValueError, TypeError, AttributeError, ArithmeticError, AssertionError) as error:
            cause = f"it refers to {error}, and lacks it" if isinstance(error, KeyError) else str(error)
            raise BadInput(f"is not a network as SUMO's netconvert writes it: {cause:.200}") from None


def for_motors(edge: Any) -> list[Any]:
    """From the kerb inwards."""
    return [lane for lane in edge.getLanes() if any(map(lane.allows, MOTOR))]


class Junction:
    """Adds to `notes` what it leaves out."""

    def __init__(self, file: File, wanted: str | None, notes: list[str]) -> None:
        with TemporaryDirectory(prefix="whitephase-") as scratch:
            ET.ElementTree(file.root).write(copy := Path(scratch, "net.xml"), encoding="utf-8")
            self.net = load("sumolib").net.readNet(str(copy), withInternal=True)
        self.left_hand = file.root.get("lefthand", "").lower() in ("true", "1")
        self.node, self.signal = self._choose(wanted)
        self._centre, self._notes = complex(*self.node.getCoord()[:2]), notes
        self._root = file.root
        edges = [edge for edge in self.node.getIncoming() if not edge.getFunction()]
        self.approaches = self._named([edge for edge in edges if any(map(_ways_out, for_motors(edge)))])
        self.entries = [each for way, edge in self.approaches.items() for each in self._entries(way, edge)]
        if others := sum(len(edge.getLanes()) for edge in edges) - len(self.entries):
            notes.append(f"{others} lanes that lead no motor traffic through the junction are left out")

    def line(self, lane: Any) -> Line:
        """About the junction's centre."""
        line = [complex(*point[:2]) - self._centre for point in lane.getShape()]
        if len(line) < 2 or not all(abs(point) < 1e6 for point in line):
            raise BadInput(f"lane {quoted(lane.getID())} has no shape that can be used")
        return line

    def crossings(self) -> Iterator[tuple[Line, float]]:
        """The two ends of each, and its width."""
        for edge in self._root.iterfind("edge[@function='crossing']"):
            if edge.attrib["id"].rpartition("_c")[0] == f":{self.node.getID()}":
                lane = edge.findall("lane")[0]
                points = [
                    complex(*map(float, point.split(",")[:2])) for point in lane.attrib["shape"].split()
                ]
                yield [points[0] - self._centre, points[-1] - self._centre], float(lane.get("width", "4"))

    def inside(self, link: WayOut) -> list[Any]:
        """Its internal lanes. There are two where SUMO lets a turner wait in the junction."""
        lanes, via = list[Any](), link.connection.getViaLaneID()
        while via and len(lanes) < 5:
            lanes.append(self.net.getLane(via))
            via = lanes[-1].getOutgoing()[0].getViaLaneID()
        return lanes

    def _choose(self, wanted: str | None) -> tuple[Any, str]:
        signals = {
            lane.getEdge().getToNode().getID(): light.getID()
            for light in self.net.getTrafficLights()
            for lane, *_ in light.getConnections()
            if any(map(lane.allows, MOTOR)) and not lane.getEdge().getFunction()
        }
        if not signals:
            raise BadInput("has no traffic signal")
        found = (
            [wanted] if wanted in signals else [node for node in signals if wanted in (None, signals[node])]
        )
        if len(found) == 1:
            return self.net.getNode(found[0]), signals[found[0]]
        choices = [
            each if signals[each] == each else f"{each} (signal {signals[each]})" for each in found or signals
        ]
        more = f"\n  and {len(choices) - MAX_LISTED} more" * (len(choices) > MAX_LISTED)
        cause = f"has {len(found)} signalised junctions" if found else f"has no signal {quoted(wanted)}"
        listed = "".join(f"\n  {printable(each):.200}" for each in choices[:MAX_LISTED])
        raise BadInput(f"{cause}; choose with --junction from{listed}{more}")

    def _named(self, edges: list[Any]) -> dict[str, Any]:
        """Each approach gets the nearest point of the compass that is still free."""
        if not 2 <= len(edges) <= MAX_LEGS:
            raise BadInput(
                f"junction {quoted(self.node.getID())} has {len(edges)} approaches, not 2 to {MAX_LEGS}"
            )
        headings = [heading_deg(self.line(for_motors(edge)[-1])) for edge in edges]
        fits = sorted(
            (abs(turn_deg(heading, bearing)) + 2 * CARDINAL_DEG * (way not in DIRECTIONS), way, place)
            for way, bearing in BEARINGS.items()
            for place, heading in enumerate(headings)
        )
        places: dict[str, int] = {}
        for _, way, place in fits:
            if way not in places and place not in places.values():
                places[way] = place
        return {way: edges[places[way]] for way in BEARINGS if way in places}

    def _entries(self, way: str, edge: Any) -> Iterator[Entry]:
        turns, lanes = self._turns(edge), []
        for lane in for_motors(edge):
            links: dict[str, WayOut] = {}
            for each in sorted(
                _ways_out(lane), key=lambda out: abs(out.getToLane().getIndex() - lane.getIndex())
            ):
                if (turn := turns.get(each.getTo())) is None or turn in links:
                    ends = f"{quoted(lane.getID())} to {quoted(each.getToLane().getID())}"
                    self._notes.append(f"the connection from {ends} is left out, as one more of its turn")
                else:
                    links[turn] = WayOut(turn, each)
            if links:
                lanes.append((lane, [links[turn] for turn in TURNS if turn in links]))
        uses = tuple("".join(link.turn for link in links) for _, links in lanes)
        for place, (lane, own) in enumerate(lanes):
            name = (
                lane_name(way, uses, place)
                if self.left_hand
                else lane_name(way, uses[::-1], len(uses) - 1 - place)
            )
            yield Entry(name, way, lane, own)

    def _turns(self, edge: Any) -> dict[Any, str]:
        """By the edge that each leads to."""
        heading, turns, angles = heading_deg(self.line(for_motors(edge)[-1])), {}, {}
        for each in (each for lane in for_motors(edge) for each in _ways_out(lane)):
            if each.getDirection().lower() == "t":
                turns[each.getTo()] = "U"
            else:
                angle = turn_deg(heading, heading_deg(self.line(each.getToLane())[:2]))
                angles[each.getTo()] = (each.getDirection() == "s", angle)
        straight = min(
            (out for out in angles if angles[out][0]), key=lambda out: abs(angles[out][1]), default=None
        )
        at_deg = angles.pop(straight)[1] if straight else 0.0
        for side, names in ((-1, ("L", "HL")), (1, ("R", "HR"))):
            outs = sorted(
                (out for out in angles if side * (angles[out][1] - at_deg) >= 0),
                key=lambda out: abs(angles[out][1]),
            )
            turns.update(zip(outs, names, strict=False))
        return turns | ({straight: "T"} if straight else {})


def _ways_out(lane: Any) -> list[Any]:
    return [
        each
        for each in lane.getOutgoing()
        if not each.getTo().getFunction() and any(map(each.getToLane().allows, MOTOR))
    ]
