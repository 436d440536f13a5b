"""The head node. It owns the faces, and settles each tick's lamps once, ahead of time:

a command in time     shown, if the monitor admits it; if not, the monitor trips
no command            whites end as soon as they may, yellows and greens run to their limits
no command for 2 s    red flash
red flash             ends on an all-red command, after 4 s at least, unless latched
"""

from collections.abc import Container, Sequence
from math import floor

import structlog

from bus.messages.cabinet import LONG_AGO_S, Command, Face, Lamp, Lamps, WalkFace
from bus.messages.session import Ended
from bus.node import Message, Packet
from bus.settings import STEP_S, Setup
from rsu.head.latch import Latch, MemoryLatch
from rsu.head.monitor import Monitor
from rsu.head.walks import WalkTimers
from rsu.rules import SLIP_S, SignalRules

SILENCE_S = 2.0  # rides out a few late ticks
MIN_FLASH_S = 4.0  # who could not stop for the flash is through by then

log = structlog.get_logger()


class Head:
    """The signal head's node."""

    def __init__(self, setup: Setup, latch: Latch | None = None) -> None:
        self._timing = setup.timing
        self._names = [lane.name for lane in setup.site.lanes]
        self._rules = SignalRules(setup)
        self._monitor = Monitor(setup.site, [change.all_red_s for change in setup.changes])
        self._latch = latch or MemoryLatch()
        self._tripped = ""
        self._trip_is_kept = True
        self._faces = (Face(Lamp.RED, LONG_AGO_S),) * len(self._names)
        self._timers, self._walks = WalkTimers(setup), (WalkFace(),) * len(setup.site.crosswalks)
        self._settled_s = -setup.timing.tick_s  # the start of the last tick whose lamps are announced
        self._commanded_s = 0.0
        self._ended = False

    @property
    def wake_at(self) -> float:
        return max(0.0, round(self._settled_s + self._timing.deadline_s, 6))

    def receive(self, now: float, packet: Packet) -> Sequence[Message]:
        settled = self.wake(now) if self._settled_s < 0 or now > self.wake_at + SLIP_S else []
        command = packet.message
        self._ended |= isinstance(command, Ended)
        if not isinstance(command, Command):
            return settled
        if flaw := self._flaw(command):
            log.debug("command ignored", from_s=command.from_s, cause=flaw)
            return settled
        self._commanded_s = now
        return [*settled, self._settle(self._next_tick_s, *self._obey(command), command.walks)]

    def wake(self, now: float) -> Sequence[Message]:
        if now < self.wake_at - SLIP_S:
            return []
        tick_s = self._timing.tick_s
        if self._settled_s < 0 and now < self._timing.deadline_s:
            return [self._settle(0.0, [Lamp.RED] * len(self._faces), "start")]
        at_s = round(max(self._next_tick_s, (floor(now / tick_s) + 1) * tick_s), 6)
        if self._settled_s < 0:
            return [self._settle(at_s, self._flash, "started in mid-run")]
        if now > self._next_tick_s + tick_s:
            return [self._settle(at_s, self._flash, "the head itself stalled")]
        if at_s - self._commanded_s > SILENCE_S + SLIP_S:
            return [self._settle(at_s, self._flash, f"no command for {SILENCE_S:g} s")]
        lamps = [self._unattended(lane, face, at_s) for lane, face in enumerate(self._faces)]
        return [self._settle(at_s, self._untrapped(lamps), "no command in time")]

    @property
    def _next_tick_s(self) -> float:
        return round(self._settled_s + self._timing.tick_s, 6)

    @property
    def _flash(self) -> list[Lamp]:
        return [Lamp.FLASH] * len(self._faces)

    def _flaw(self, command: Command) -> str:
        """A late command finds its tick settled, because `wake` settles it one plant step ahead."""
        if not abs(command.from_s - self._next_tick_s) < STEP_S / 2:
            return "not for the next open tick"
        changed_s = max([face.since_s for face in self._faces] + [face.since_s for face in self._walks])
        if command.basis_s is not None and command.basis_s < changed_s - SLIP_S:
            return "worked out from lamps that have changed since"
        return ""

    def _obey(self, command: Command) -> tuple[Sequence[Lamp], str]:
        face, at_s = self._faces[0], self._next_tick_s
        if face.lamp == Lamp.FLASH:
            all_red = set(command.lamps) == {Lamp.RED}
            ends = all_red and at_s - face.since_s > MIN_FLASH_S - SLIP_S
            return (command.lamps if ends else self._flash), "commanded"
        if Lamp.FLASH in command.lamps:
            return self._flash, "commanded"
        lamps = list(command.lamps)
        for lane, (face, lamp) in enumerate(zip(self._faces, command.lamps, strict=False)):
            if face.showing(lamp, at_s).lamp == face.lamp:
                lamps[lane] = self._within_limits(lane, face.showing(lamp, at_s), at_s)
        if lamps != list(command.lamps):
            lamps = self._untrapped(lamps)
        return lamps, "commanded" if lamps == list(command.lamps) else "held past its limit"

    def _unattended(self, lane: int, face: Face, at_s: float) -> Lamp:
        """White is only leased, tick by tick: without the RSU, nobody watches for an unled driver."""
        if face.lamp == Lamp.WHITE and self._rules.holds_until(lane, face) <= at_s + SLIP_S:
            return Lamp.YELLOW
        return self._within_limits(lane, face, at_s)

    def _within_limits(self, lane: int, face: Face, at_s: float) -> Lamp:
        if self._rules.maxes_out(at_s, face):
            return Lamp.YELLOW
        if face.lamp == Lamp.YELLOW and self._rules.holds_until(lane, face) < at_s + SLIP_S:
            return Lamp.RED
        return face.shown

    def _untrapped(self, lamps: Sequence[Lamp]) -> list[Lamp]:
        """A permissive green that the head itself ends takes along those that it yields to."""
        ending = self._rules.trapping((n for n, lamp in enumerate(lamps) if lamp == Lamp.YELLOW), self._faces)
        return [Lamp.YELLOW if lane in ending else lamp for lane, lamp in enumerate(lamps)]

    def _settle(self, at_s: float, lamps: Sequence[Lamp], cause: str, begin: Container[int] = ()) -> Lamps:
        """The one way to the lamps, so nothing is shown that the monitor has not admitted."""
        self._follow_latch()
        walks = self._timers.step(
            at_s, self._walks, begin, flash=self._faces[0].lamp == Lamp.FLASH or Lamp.FLASH in lamps
        )
        lit = [{lamp} for lamp in lamps]
        if not self._tripped and (fault := self._monitor.admit(at_s, lit, [each.walk for each in walks])):
            log.error("conflict monitor tripped", t_s=at_s, cause=fault)
            self._tripped = fault
            self._keep_trip()
        if self._tripped:
            lamps, cause = self._flash, f"latched: {self._tripped}"
            self._monitor.admit(at_s, [{lamp} for lamp in lamps])
            walks = self._timers.step(at_s, self._walks, (), flash=True)
        self._log_changes(at_s, lamps, cause)
        self._faces = tuple(face.showing(lamp, at_s) for face, lamp in zip(self._faces, lamps, strict=True))
        self._settled_s, self._walks = at_s, walks
        return Lamps(at_s, self._faces, self._tripped, walks)

    def _follow_latch(self) -> None:
        if not self._trip_is_kept:  # an empty store is no reset if the trip never reached it
            self._keep_trip()
            return
        stored = self._latch.read()
        if self._tripped and not stored:
            log.info("latch reset", was=self._tripped)
        self._tripped = stored

    def _keep_trip(self) -> None:
        try:
            self._latch.trip(self._tripped)
        except OSError as error:
            if self._trip_is_kept:
                log.error("the latch cannot be stored and would not survive a restart", cause=str(error))
            self._trip_is_kept = False
        else:
            self._trip_is_kept = True

    def _log_changes(self, at_s: float, lamps: Sequence[Lamp], cause: str) -> None:
        changes = {
            name: lamp.name.lower()
            for name, face, lamp in zip(self._names, self._faces, lamps, strict=True)
            if lamp != face.shown
        }
        if not changes:
            return
        if lamps[0] == Lamp.FLASH and self._ended:
            log.info("the run is over; the lamps rest until the next", t_s=at_s)
        elif lamps[0] == Lamp.FLASH:
            log.warning("red flash", t_s=at_s, cause=cause)
        elif self._faces[0].lamp == Lamp.FLASH:
            log.info("red flash ends", t_s=at_s, cause=cause)
        else:
            log.debug("lamps change", t_s=at_s, cause=cause, lamps=changes)
