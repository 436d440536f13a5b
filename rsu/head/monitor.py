"""The conflict monitor: a small checker after the clever part. It shares no logic with the signal rules."""

from collections.abc import Collection, Iterator, Sequence
from math import inf

from bus.messages.cabinet import Lamp, Walk
from bus.site import Site

MIN_YELLOW_S = 2.7  # as in a cabinet's monitor, whatever the settings say
GREENS = (Lamp.GREEN, Lamp.PERMISSIVE)
ROUNDING_S = 1e-3  # times are sums of floats


def miswired(names: Sequence[str], lit: Sequence[Collection[Lamp]]) -> str:
    """Why the lit lamps are not exactly one for each named lane; empty if they are."""
    if len(lit) != len(names):
        return f"lamps for {len(lit)} lanes, but the site has {len(names)}"
    for name, lamps in zip(names, lit, strict=True):
        if len(lamps) != 1:
            return f"{name} has {len(lamps)} lamps lit"
    return ""


class Monitor:
    """Starts from a red that has lasted for ever, and keeps its own record of what it has admitted since."""

    def __init__(self, site: Site, all_red_s: Sequence[float]) -> None:
        """`all_red_s` is by lane."""
        self._names = [lane.name for lane in site.lanes]
        pairs = {(site.paths[point.path].lane, site.paths[point.other].lane) for point in site.conflicts}
        self._yielding = sorted(
            {
                (site.paths[each.path].lane, site.paths[each.other].lane)
                for each in site.conflicts
                if each.yields
            }
        )
        pairs |= {(other, lane) for lane, other in pairs}
        self._conflicts = sorted((lane, other) for lane, other in pairs if lane != other)
        self._all_red_s = all_red_s
        self._crosswalks = [
            (each.name, [(site.paths[passing.path].lane, passing.yields) for passing in each.passings])
            for each in site.crosswalks
        ]
        self._shown = [Lamp.RED] * len(site.lanes)
        self._since_s = [-inf] * len(site.lanes)

    def admit(self, at_s: float, lit: Sequence[Collection[Lamp]], walks: Sequence[Walk] = ()) -> str:
        """Why these lamps must not be lit from `at_s`. If empty, they are taken as shown."""
        if fault := miswired(self._names, lit):
            return fault
        lamps = [lamp for (lamp,) in lit]
        for faults in (self._traps, self._conflict_faults, self._yellow_faults):
            for fault in faults(at_s, lamps):
                return fault
        for fault in self._walk_faults(lamps, walks):
            return fault
        for lane, lamp in enumerate(lamps):
            if lamp != self._shown[lane]:
                self._shown[lane], self._since_s[lane] = lamp, at_s
        return ""

    def _conflict_faults(self, at_s: float, lamps: Sequence[Lamp]) -> Iterator[str]:
        for lane, other in self._conflicts:
            if lamps[lane] not in GREENS or self._run_together(lane, other, lamps):
                continue
            red_for_s = at_s - self._since_s[other] if self._shown[other] == Lamp.RED else 0.0
            if lamps[other] != Lamp.RED:
                lamp = lamps[other].name.lower()
                yield f"green on {self._names[lane]} against {lamp} on {self._names[other]}"
            elif red_for_s < self._all_red_s[other] - ROUNDING_S:
                yield f"green on {self._names[lane]} after {red_for_s:.1f} s of red on {self._names[other]}"

    def _run_together(self, lane: int, other: int, lamps: Sequence[Lamp]) -> bool:
        """Whichever of the two has to yield is told so."""
        ours, theirs = (lane, other) in self._yielding, (other, lane) in self._yielding
        if ours:
            return lamps[lane] == Lamp.PERMISSIVE and lamps[other] != Lamp.WHITE
        return theirs and lamps[other] == Lamp.PERMISSIVE

    def _walk_faults(self, lamps: Sequence[Lamp], walks: Sequence[Walk]) -> Iterator[str]:
        for (name, crossing), walk in zip(self._crosswalks, walks, strict=False):
            for lane, yields in crossing if walk != Walk.WAIT else ():
                if lamps[lane] == Lamp.GREEN or (lamps[lane] == Lamp.PERMISSIVE and not yields):
                    yield f"{walk.name.lower()} on crosswalk {name} against green on {self._names[lane]}"

    def _traps(self, at_s: float, lamps: Sequence[Lamp]) -> Iterator[str]:
        for lane, other in self._yielding:
            if lamps[lane] == Lamp.YELLOW and lamps[other] in GREENS:
                yield f"yellow trap: {self._names[lane]} ends while {self._names[other]} is green"

    def _yellow_faults(self, at_s: float, lamps: Sequence[Lamp]) -> Iterator[str]:
        for name, shown, since_s, lamp in zip(self._names, self._shown, self._since_s, lamps, strict=True):
            if shown in (*GREENS, Lamp.WHITE) and lamp == Lamp.RED:
                yield f"{name} goes from {shown.name.lower()} to red with no yellow"
            yellow_ends = shown == Lamp.YELLOW and lamp not in (Lamp.YELLOW, Lamp.FLASH)
            if yellow_ends and at_s - since_s < MIN_YELLOW_S - ROUNDING_S:
                yield f"yellow on {name} lasts only {at_s - since_s:.1f} s"
