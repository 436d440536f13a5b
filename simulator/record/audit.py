"""Checks what the lamps showed against the signal rules. It shares no logic with the RSU or the head."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf

from bus.messages.cabinet import Lamp
from bus.settings import Setup
from bus.site import SiteMap

RED, YELLOW, GREEN, WHITE, FLASH = Lamp.RED, Lamp.YELLOW, Lamp.GREEN, Lamp.WHITE, Lamp.FLASH
PERMISSIVE = Lamp.PERMISSIVE
_SLIP_S = 1e-4  # times are sums of floats
_MAY_FOLLOW = {
    RED: {GREEN, WHITE, FLASH},
    GREEN: {WHITE, YELLOW, FLASH},
    WHITE: {GREEN, YELLOW, FLASH},
    YELLOW: {RED, FLASH},
    FLASH: {RED},
}


@dataclass(slots=True)
class _History:
    """What one lane has shown."""

    lamp: Lamp = RED
    yields: bool = False  # its green is permissive
    before: Lamp = RED
    since_s: float = -inf
    green_began_s: float = -inf
    bars_white_until_s: float = -inf  # of conflicting lanes: a green does, and so does its ending


class SignalAudit:
    """The judge of the lamps."""

    def __init__(self, setup: Setup) -> None:
        self._timing = setup.timing
        self._lanes = setup.site.lanes
        site = SiteMap(setup.site)
        self._foes, self._yields_to, self._changes = site.conflicting_lanes, site.yields_to, setup.changes
        self._history = [_History() for _ in self._lanes]

    def lamp(self, lane: int) -> Lamp:
        return self._history[lane].lamp

    def indication(self, lane: int) -> str:
        history = self._history[lane]
        return (PERMISSIVE if history.lamp == GREEN and history.yields else history.lamp).name.lower()

    def shares_white(self, lane: int) -> bool:
        return self.lamp(lane) == WHITE and any(self.lamp(foe) == WHITE for foe in self._foes[lane])

    def show(self, t_s: float, changes: Sequence[tuple[int, Lamp]]) -> list[str]:
        """Takes all the changes of one instant, and returns the rules that they break."""
        broken = []
        for lane, shown in changes:
            history, lamp = self._history[lane], GREEN if shown == PERMISSIVE else shown
            if lamp != history.lamp:
                broken += [f"{self._lanes[lane].name}: {rule}" for rule in self._ending(t_s, lane, lamp)]
                self._note(t_s, lane, lamp)
            history.yields = shown == PERMISSIVE
        for lane, shown in changes:
            rules = self._trap(lane) if shown == YELLOW else iter(())
            if shown in (GREEN, PERMISSIVE, WHITE):
                rules = self._opening(t_s, lane, self.lamp(lane))
            broken += [f"{self._lanes[lane].name}: {rule}" for rule in rules]
        return broken

    def end(self, t_s: float) -> list[str]:
        """The rules broken by lamps that still show when the run ends."""
        return [
            f"{lane.name}: {rule}"
            for lane, history in zip(self._lanes, self._history, strict=True)
            for rule in self._overstay(t_s, history)
        ]

    def _note(self, t_s: float, lane: int, lamp: Lamp) -> None:
        history = self._history[lane]
        if lamp == GREEN:
            history.green_began_s, history.bars_white_until_s = t_s, inf
        elif history.bars_white_until_s == inf and lamp != YELLOW:
            history.bars_white_until_s = t_s + self._changes[lane].all_red_s
        history.before, history.lamp, history.since_s = history.lamp, lamp, t_s

    def _overstay(self, t_s: float, history: _History) -> Iterator[str]:
        if history.lamp == GREEN and t_s - history.since_s > self._timing.max_green_s + _SLIP_S:
            yield f"green for {t_s - history.since_s:.1f} s, over the maximum"

    def _ending(self, t_s: float, lane: int, lamp: Lamp) -> Iterator[str]:
        history, limits = self._history[lane], self._lanes[lane]
        shown_s = t_s - history.since_s
        yield from self._overstay(t_s, history)
        if lamp not in _MAY_FOLLOW[history.lamp]:
            yield f"{lamp.name.lower()} straight after {history.lamp.name.lower()}"
        if lamp == FLASH:
            return
        if history.lamp == YELLOW and shown_s < self._changes[lane].yellow_s - _SLIP_S:
            yield f"yellow for only {shown_s:.1f} s"
        if history.lamp == WHITE and history.before == RED and shown_s < limits.min_white_s - _SLIP_S:
            yield f"white for only {shown_s:.1f} s"
        if lamp == YELLOW and t_s - history.green_began_s < limits.min_active_s - _SLIP_S:
            yield f"active for only {t_s - history.green_began_s:.1f} s"
        if (history.before, history.lamp) == (FLASH, RED) and shown_s < self._changes[
            lane
        ].all_red_s - _SLIP_S:
            yield f"red for only {shown_s:.1f} s after flash"

    def _trap(self, lane: int) -> Iterator[str]:
        for foe in self._yields_to[lane]:
            if self.lamp(foe) == GREEN:
                yield f"yellow trap, as {self._lanes[foe].name} stays green"

    def _shares_green(self, lane: int, foe: int) -> bool:
        """Each that has to yield to the other is told so."""
        duties = [one for one, other in ((lane, foe), (foe, lane)) if other in self._yields_to[one]]
        return (
            bool(duties)
            and self.lamp(foe) not in (WHITE, FLASH)
            and all(self._history[each].yields for each in duties)
        )

    def _opening(self, t_s: float, lane: int, lamp: Lamp) -> Iterator[str]:
        for foe in self._foes[lane]:
            other, name = self._history[foe], self._lanes[foe].name
            if lamp == GREEN and self._shares_green(lane, foe):
                continue
            if other.lamp in (GREEN, FLASH) or (lamp == GREEN and other.lamp != RED):
                yield f"{lamp.name.lower()} against {other.lamp.name.lower()} on {name}"
            elif lamp == GREEN and t_s - other.since_s < self._changes[foe].all_red_s - _SLIP_S:
                yield f"green after only {t_s - other.since_s:.1f} s of red on {name}"
            elif lamp == WHITE and t_s < other.bars_white_until_s - _SLIP_S:
                yield f"white too soon after green on {name}"
