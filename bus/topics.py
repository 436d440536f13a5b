"""The topic table. Permissions, subscriptions, lifetimes and the protocol page all come from it."""

from typing import Any, NamedTuple

from bus.messages.air import Agreement, Answer, Digest
from bus.messages.cabinet import Command, Lamps, TickReport
from bus.messages.session import Hello, Welcome
from bus.messages.wire import Antennas, Detection, Pedals, Sensors


class Topic(NamedTuple):
    name: str
    kind: type[Any]
    link: str  # air or wire
    senders: tuple[str, ...]  # roles
    receivers: tuple[str, ...]
    lifetime_s: float


DAEMONS = ("bus", "rsu", "head", "obu")

TOPICS = (
    Topic("hello", Hello, "wire", DAEMONS, ("sim",), 2.0),
    Topic("welcome", Welcome, "wire", ("sim",), DAEMONS, 2.0),
    Topic("sensors", Sensors, "wire", ("sim",), ("obu",), 0.5),
    Topic("pedals", Pedals, "wire", ("obu",), ("sim",), 0.2),
    Topic("detection", Detection, "wire", ("sim",), ("rsu",), 0.4),
    Topic("antennas", Antennas, "wire", ("sim",), ("bus",), 1.0),
    Topic("command", Command, "wire", ("rsu",), ("head",), 0.5),
    Topic("lamps", Lamps, "wire", ("head",), ("sim", "rsu"), 1.0),
    Topic("tick", TickReport, "wire", ("rsu",), ("sim",), 5.0),
    Topic("digest", Digest, "air", ("rsu",), ("obu",), 0.4),
    Topic("answer", Answer, "air", ("obu",), ("rsu",), 0.4),
    Topic("agreement", Agreement, "air", ("rsu",), ("obu",), 0.5),
)
