"""How a node joins a run and keeps its clock."""

from typing import NamedTuple

from bus.settings import Setup


class Hello(NamedTuple):
    """Repeated until welcomed, then as a sign of life."""

    local_s: float
    pid: int
    host: str
    needs_setup: bool


class Welcome(NamedTuple):
    to: str
    local_s: float  # echoed, to measure the round trip
    setup: Setup | None
