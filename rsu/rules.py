"""The signal rules (14)-(22), as timers. Whatever a controller wishes, only these changes can happen:

    red    -> green   conflicting lanes have been red for the all-red time, and their traffic is clear
    red    -> white   no conflicting green, nor the yellow or all-red that ends one; a CAV is first
    green  -> white   a CAV is first
    white  -> green   as from red, after the minimum white
    green  -> yellow  after the minimum active time; always at the maximum green
    white  -> yellow  after the minimum white and the minimum active time
    yellow -> red     after exactly the yellow time
    flash  -> red     at once; the head decides when it obeys

A lane that yields to another may be green beside it, and is then permissive. It shows that for a whole change
before the other opens, and its yellow never begins while the other stays green: that is the yellow trap.

What depends on traffic, (22)-(24), comes in as a `Gate`.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from bus.messages.cabinet import Face, Lamp
from bus.settings import Setup
from bus.site import SiteMap

SLIP_S = 1e-6  # times are sums of floats
AFTER_FLASH_S = 2.0  # the least all-red, in which detection sees who has started from a bar
OPEN = (Lamp.GREEN, Lamp.WHITE)


class Gate(NamedTuple):
    """What detection allows one lane to do."""

    green: bool = True  # no conflicting vehicle is in the box or bound for it
    white: bool = True  # (23), and no conflicting vehicle is in the box without a place in the order
    keep_white: bool = True  # (24): no unled driver is about to lose the chance to stop
    protected: bool = True  # as `green`, and also of the lanes that it yields to
    walking: bool = False  # it turns over a crosswalk that is in use, so its green is permissive


class SignalRules:
    """The rules, for one site and its timing."""

    def __init__(self, setup: Setup) -> None:
        self._timing = setup.timing
        self._lanes = setup.site.lanes
        site = SiteMap(setup.site)
        self._foes, self._partners, self._yields_to = site.conflicting_lanes, site.partners, site.yields_to
        self._changes = setup.shown_changes

    def step(
        self, at_s: float, faces: Sequence[Face], wishes: Sequence[Lamp], gates: Sequence[Gate]
    ) -> list[Face]:
        """The faces from `at_s` on. Lanes change one by one, so conflicting wishes never both come true."""
        after = self.past_yellows(at_s, faces)
        wishes = self._closing_together(at_s, faces, wishes)
        for lane, (wish, gate) in enumerate(zip(wishes, gates, strict=True)):
            if faces[lane].lamp != Lamp.YELLOW:
                lamp = self._next_lamp(lane, at_s, after, wish, gate)
                if lamp == Lamp.GREEN and not self._is_protected(lane, at_s, after, wishes, gate):
                    lamp = Lamp.PERMISSIVE
                after[lane] = after[lane].showing(lamp, at_s)
        return after

    def trapping(self, lanes: Iterable[int], faces: Sequence[Face]) -> set[int]:
        """These lanes, and the greens that must end with them."""
        found, fresh = set[int](), set(lanes)
        while fresh:
            found |= fresh
            others = (other for lane in fresh for other in self._yields_to[lane])
            fresh = {other for other in others if faces[other].lamp == Lamp.GREEN} - found
        return found

    def maxes_out(self, at_s: float, face: Face) -> bool:
        ends_s = face.since_s + self._timing.max_green_s
        return face.lamp == Lamp.GREEN and at_s + self._timing.tick_s > ends_s + SLIP_S

    def holds_until(self, lane: int, face: Face) -> float:
        """The earliest end of a yellow or a red, or the earliest yellow: (15), (16), (18)."""
        yellow_s, all_red_s = self._changes[lane]
        if face.lamp == Lamp.YELLOW:
            return face.since_s + yellow_s
        if face.lamp not in OPEN:
            return face.since_s + (max(all_red_s, AFTER_FLASH_S) if face.before == Lamp.FLASH else all_red_s)
        return max(face.green_began_s + self._lanes[lane].min_active_s, self._min_white_ends(lane, face))

    def green_from(self, lane: int, at_s: float, faces: Sequence[Face]) -> float:
        """The earliest green if conflicting lanes close as soon as they may: (14), (19)-(21)."""
        if faces[lane].lamp == Lamp.GREEN:
            return at_s
        foes = (self._makes_way_s(foe, lane, at_s, faces[foe]) for foe in self._foes[lane])
        return max(self._reopens(lane, at_s, faces[lane]), *foes, at_s)

    def white_from(self, lane: int, at_s: float, faces: Sequence[Face]) -> float:
        """The earliest white if conflicting greens turn white now: (14), (21), (22)."""
        if faces[lane].lamp == Lamp.WHITE:
            return at_s
        is_green = faces[lane].lamp == Lamp.GREEN  # so of its foes, only partners can have been green lately
        earliest_s = at_s if is_green else max(at_s, self._reopens(lane, at_s, faces[lane]))
        for foe in self._partners[lane] if is_green else self._foes[lane]:
            face, change = faces[foe], self._changes[foe]
            if face.lamp == Lamp.GREEN:
                earliest_s = max(earliest_s, at_s + change.all_red_s)
            elif face.lamp == Lamp.WHITE:
                earliest_s = max(earliest_s, face.green_ended_s + change.all_red_s)
            elif face.since_s - face.green_ended_s < change.total_s + SLIP_S:
                earliest_s = max(earliest_s, self._all_red_ends(foe, at_s, face))
        return earliest_s

    def past_yellows(self, at_s: float, faces: Sequence[Face]) -> list[Face]:
        """Yellows end first, so that with no all-red a green can follow in the same tick."""
        return [
            face.showing(Lamp.RED, at_s)
            if face.lamp == Lamp.YELLOW and self.holds_until(lane, face) <= at_s + SLIP_S
            else face
            for lane, face in enumerate(faces)
        ]

    def _closing_together(self, at_s: float, faces: Sequence[Face], wishes: Sequence[Lamp]) -> list[Lamp]:
        """A permissive green ends with those that it yields to, once they all may."""
        ruled = list(wishes)
        greens = [lane for lane, face in enumerate(faces) if face.lamp == Lamp.GREEN]
        for lane in greens:  # neither of two partners can turn white while the other is green
            beside = [wishes[other] for other in self._partners[lane] if other in greens]
            if wishes[lane] == Lamp.WHITE and beside and Lamp.GREEN not in beside:
                ruled[lane] = Lamp.RED
        closing, held = set[int](), set[int]()
        for lane in greens:
            if ruled[lane] == Lamp.RED or self.maxes_out(at_s, faces[lane]):
                together = self.trapping([lane], faces)
                if all(self.holds_until(each, faces[each]) <= at_s + SLIP_S for each in together):
                    closing |= together
                else:
                    held.add(lane)
        for lane in held | closing:
            ruled[lane] = Lamp.RED if lane in closing else Lamp.GREEN
        for lane in closing:  # or it would open in the very tick in which its partner turns yellow
            for other in self._partners[lane].difference(greens):
                ruled[other] = Lamp.RED
        return ruled

    def _is_protected(
        self, lane: int, at_s: float, faces: Sequence[Face], wishes: Sequence[Lamp], gate: Gate
    ) -> bool:
        others = self._yields_to[lane]
        is_clear = gate.protected or faces[lane].shown == Lamp.GREEN or not others
        return (
            is_clear
            and not gate.walking
            and all(
                wishes[other] != Lamp.GREEN
                and faces[other].lamp == Lamp.RED
                and self.holds_until(other, faces[other]) <= at_s + SLIP_S
                for other in others
            )
        )

    def _makes_way_s(self, foe: int, lane: int, at_s: float, face: Face) -> float:
        """When `foe` lets `lane` turn green. A partner need not close, but must show that it yields."""
        if face.lamp != Lamp.GREEN or foe not in self._partners[lane]:
            return self._all_red_ends(foe, at_s, face)
        if lane not in self._yields_to[foe] or face.yields_from_s == face.since_s:
            return at_s
        warned_s = at_s if face.yields_from_s is None else face.yields_from_s
        return warned_s + self._changes[foe].total_s

    def _next_lamp(self, lane: int, at_s: float, faces: Sequence[Face], wish: Lamp, gate: Gate) -> Lamp:
        face, due_s = faces[lane], at_s + SLIP_S
        if face.lamp == Lamp.FLASH:
            return Lamp.RED
        if wish != face.lamp and wish in OPEN and self._may_open(lane, at_s, faces, wish, gate):
            return wish
        if face.lamp == Lamp.RED:
            return Lamp.RED
        if face.lamp == Lamp.WHITE and not gate.keep_white:
            return Lamp.YELLOW
        if self.maxes_out(at_s, face):
            return Lamp.YELLOW
        return Lamp.YELLOW if wish == Lamp.RED and self.holds_until(lane, face) <= due_s else face.lamp

    def _may_open(self, lane: int, at_s: float, faces: Sequence[Face], wish: Lamp, gate: Gate) -> bool:
        if wish == Lamp.GREEN:
            partners = [each for each in self._partners[lane] if faces[each].lamp == Lamp.GREEN]
            return (
                gate.green
                and all(faces[foe].lamp == Lamp.RED or foe in partners for foe in self._foes[lane])
                and self.green_from(lane, at_s, faces) <= at_s + SLIP_S
                and not (partners and self._would_trap(lane, at_s, faces))
            )
        if any(faces[foe].lamp in (Lamp.GREEN, Lamp.FLASH) for foe in self._foes[lane]):
            return False
        return gate.white and self.white_from(lane, at_s, faces) <= at_s + SLIP_S

    def _would_trap(self, lane: int, at_s: float, faces: Sequence[Face]) -> bool:
        """Whether a green would max out before all that must end with it have had their minimum."""
        then = [face.showing(Lamp.GREEN, at_s) if each == lane else face for each, face in enumerate(faces)]
        return any(
            self.maxes_out(self._timing.whole_ticks_s(self.holds_until(other, then[other])) - SLIP_S, face)
            for each, face in enumerate(then)
            for other in self.trapping([each], then) - {each}
        )

    def _min_white_ends(self, lane: int, face: Face) -> float:
        from_red = face.lamp == Lamp.WHITE and face.before != Lamp.GREEN
        return face.since_s + (self._lanes[lane].min_white_s if from_red else 0.0)

    def _reopens(self, lane: int, at_s: float, face: Face) -> float:
        return self._min_white_ends(lane, face) if face.lamp in OPEN else self._all_red_ends(lane, at_s, face)

    def _all_red_ends(self, lane: int, at_s: float, face: Face) -> float:
        ends_s = self.holds_until(lane, face)
        if face.lamp in OPEN:
            ends_s = max(ends_s, at_s) + self._changes[lane].yellow_s
        if face.lamp == Lamp.FLASH:
            ends_s = at_s
        return ends_s if face.lamp == Lamp.RED else ends_s + self._changes[lane].all_red_s
