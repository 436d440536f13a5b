"""A node is logic without I/O: it is given the time and packets, and returns messages."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

Message = tuple[Any, ...]  # one of the named tuples in `bus.topics.TOPICS`


class Packet(NamedTuple):
    """A message as it travels."""

    sender: str
    serial: int
    sent_s: float
    message: Message
    work_us: int = 0  # the CPU time that its sender spent on the event that caused it


class Node(Protocol):
    """Times are seconds of the run, on the simulator's time base."""

    @property
    def wake_at(self) -> float:
        """When `wake` is next due; infinite if it is not."""

    def receive(self, now: float, packet: Packet) -> Sequence[Message]: ...

    def wake(self, now: float) -> Sequence[Message]: ...
