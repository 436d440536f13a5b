"""The lamps on the street, and the cabinet's relay that flashes them when the head falls silent."""

from collections import deque
from math import inf

from bus.messages.cabinet import LONG_AGO_S, Face, Lamp, Lamps, Walk, WalkFace
from bus.settings import Setup

SLIP_S = 1e-6  # times are sums of floats
HEAD_SILENCE_S = 1.5  # as a cabinet's watchdog allows
OPEN = (Lamp.GREEN, Lamp.WHITE)


class StreetLamps:
    """What the drivers see."""

    def __init__(self, setup: Setup) -> None:
        self.faces = [Face(Lamp.RED, LONG_AGO_S) for _ in setup.site.lanes]
        self.walks = [WalkFace()] * len(setup.site.crosswalks)
        self.relay_since_s: float | None = None
        self.head = Lamps(LONG_AGO_S, tuple(self.faces))  # the head's word that is now in force
        self._least_flash_s = setup.longest_change.yellow_s  # who could not stop must not meet a red
        self._coming: deque[Lamps] = deque(maxlen=64)
        self._heard_s = inf

    def hear(self, now: float, lamps: Lamps) -> None:
        if len(lamps.faces) != len(self.faces):
            return
        self._heard_s = now
        while self._coming and self._coming[-1].from_s >= lamps.from_s:
            self._coming.pop()  # the head has changed its mind
        self._coming.append(lamps)

    def advance(self, t_s: float) -> list[tuple[int, Lamp]]:
        """Shows what is due at `t_s`, and returns the changes by lane."""
        while self._coming and self._coming[0].from_s <= t_s + SLIP_S:
            self.head = self._coming.popleft()
        self._work_relay(t_s)
        changes = []
        for lane, wanted in enumerate(self.head.faces):
            lamp = wanted.shown if self.relay_since_s is None else Lamp.FLASH
            if lamp != self.faces[lane].shown:
                self.faces[lane] = self.faces[lane].showing(lamp, t_s)
                changes.append((lane, lamp))
        return changes

    def advance_walks(self, t_s: float) -> list[tuple[int, Walk]]:
        """After `advance`. The relay leaves the crosswalks at wait."""
        changes = []
        for index, shown in enumerate(self.walks):
            wanted = self.head.walks[index : index + 1] if self.relay_since_s is None else ()
            if (walk := wanted[0].walk if wanted else Walk.WAIT) != shown.walk:
                self.walks[index] = WalkFace(walk, t_s)
                changes.append((index, walk))
        return changes

    def _work_relay(self, t_s: float) -> None:
        if t_s - self._heard_s > HEAD_SILENCE_S:
            if self.relay_since_s is None:
                self.relay_since_s = t_s
        elif self.relay_since_s is not None and self._head_starts_afresh(t_s, self.relay_since_s):
            self.relay_since_s = None

    def _head_starts_afresh(self, t_s: float, relay_since_s: float) -> bool:
        """Flash ends through a whole all-red, so the relay cannot let go in the middle of a phase."""
        faces = self.head.faces
        if all(face.lamp == Lamp.FLASH for face in faces):
            return True
        return (
            t_s - relay_since_s >= self._least_flash_s
            and all(face.lamp == Lamp.RED for face in faces)
            and max(face.since_s for face in faces) >= t_s - SLIP_S
        )
