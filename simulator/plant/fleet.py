"""The OBUs: which are spare, and which serves which vehicle."""

from dataclasses import dataclass, field

from bus.messages.session import Hello

FORGET_AFTER_S = 3.0


@dataclass(slots=True)
class Board:
    """One host's part in the run."""

    pids: set[int] = field(default_factory=set)
    vehicles: int = 0
    pedals: int = 0
    late_pedals: int = 0
    total_latency_s: float = 0.0  # from the sensors' time until the pedals arrive
    max_latency_s: float = 0.0

    def note_pedals(self, latency_s: float, late: bool) -> None:
        self.pedals += 1
        self.late_pedals += late
        self.total_latency_s += latency_s
        if latency_s > self.max_latency_s:
            self.max_latency_s = latency_s


@dataclass(slots=True, eq=False)
class Obu:
    name: str
    host: str
    pid: int
    board: Board
    heard_s: float
    vehicle: int | None = None
    faulty: bool = False  # under a fault of our making, so not to be given another vehicle


class Fleet:
    def __init__(self, own_host: str) -> None:
        self.obus: dict[str, Obu] = {}
        self.serving: dict[int, Obu] = {}  # by vehicle
        self.unserved: list[int] = []
        self.boards: dict[str, Board] = {}
        self._own_host = own_host
        self._killed: set[str] = set()

    def hear(self, now: float, name: str, hello: Hello) -> None:
        if name in self._killed:
            return  # its last words were still on their way
        board = self.boards.setdefault(hello.host, Board())
        obu = self.obus.setdefault(name, Obu(name, hello.host, hello.pid, board, now))
        obu.host, obu.pid, obu.board, obu.heard_s = hello.host, hello.pid, board, now

    def spares(self) -> list[Obu]:
        return [obu for obu in self.obus.values() if obu.vehicle is None and not obu.faulty]

    def forget_silent(self, t_s: float) -> None:
        for obu in self.spares():
            if t_s - obu.heard_s > FORGET_AFTER_S:
                del self.obus[obu.name]

    def assign(self, t_s: float) -> None:
        """Gives spares to the vehicles that wait for one. Other hosts' boards go first."""
        if not self.unserved:
            return
        self.forget_silent(t_s)
        spares = sorted(self.spares(), key=lambda obu: obu.host == self._own_host)
        for vehicle, obu in zip(self.unserved, spares, strict=False):
            obu.vehicle = vehicle
            obu.board.vehicles += 1
            obu.board.pids.add(obu.pid)
            self.serving[vehicle] = obu
        del self.unserved[: len(spares)]

    def release(self, vehicle: int) -> None:
        if obu := self.serving.pop(vehicle, None):
            obu.vehicle = None
        elif vehicle in self.unserved:
            self.unserved.remove(vehicle)

    def kill(self, vehicle: int) -> None:
        """The vehicle stays without an OBU until it is put on `unserved` again."""
        name = self.serving.pop(vehicle).name
        del self.obus[name]
        self._killed.add(name)
