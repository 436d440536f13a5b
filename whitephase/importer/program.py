"""SUMO's signal program, which has a state for each link, as each lane's greens within a cycle."""

import xml.etree.ElementTree as ET
from collections.abc import Sequence
from itertools import accumulate, takewhile

from bus.errors import BadInput
from simulator.scenario.approach import opposite, sharpness
from simulator.scenario.sheets import LaneSheet
from simulator.scenario.text import naming, quoted
from whitephase.importer.files import File, number, seconds
from whitephase.importer.junction import Entry, Junction, WayOut

MAX_PHASES, MAX_CYCLE_S = 200, 600
LEAST_YELLOW_S, LONGEST_CHANGE_S = 3.0, 10.0  # the ranges of those settings
LEAST_GREEN_S = 5.0  # SUMO's own default, where a phase gives no minDur
GO = "Ggo"


class Program:
    """The last that the files give for the junction's signal, as SUMO would run it."""

    def __init__(self, junction: Junction, files: Sequence[File], notes: list[str]) -> None:
        self._junction, self._notes = junction, notes
        found = [
            (file, logic)
            for file in files
            for logic in file.root.iter("tlLogic")
            if logic.get("id") == junction.signal and logic.find("phase") is not None
        ]
        if not found:
            raise BadInput(f"{files[0].path}: has no program for the signal {quoted(junction.signal)}")
        file, logic = found[-1]
        with naming(f"{file.path}: tlLogic {quoted(junction.signal)}"):
            self._read(logic)
        if logic.get("type", "static") != "static":
            notes.append(
                f"the signal is {quoted(logic.get('type'))}; site-plan runs its phases' plain durations"
            )

    def shows(self, link: WayOut, states: str) -> bool:
        return any(self._state(link, phase) in states for phase in range(len(self._phases)))

    def sheet(self, entry: Entry, zero_s: float) -> LaneSheet:
        """`zero_s` is SUMO's time at which the run begins."""
        count = len(self._phases)
        is_open = [self._is_open(entry, phase) for phase in range(count)]
        if all(is_open) or not any(is_open):
            self._notes.append(
                f"the program {'always' if all(is_open) else 'never'} gives {entry.name} a green"
            )
            return LaneSheet(green_s=((0.0, self.cycle_s),) if all(is_open) else None)
        for phase in range(count):
            yellows = self._yellows(entry, phase + 1, is_open)
            if is_open[phase] and yellows and is_open[(yellows[-1] + 1) % count]:
                self._notes.append(
                    f"{entry.name} stays green where the program has a yellow between two greens"
                )
                for each in yellows:
                    is_open[each] = True
        if all(is_open):
            return LaneSheet(green_s=((0.0, self.cycle_s),))
        greens, yellow_s, all_red_s = [], 0.0, 0.0
        for first in (phase for phase in range(count) if is_open[phase] and not is_open[phase - 1]):
            run = list(takewhile(is_open.__getitem__, self._from(first)))
            from_s = round((self._starts_s[first] + self._offset_s - zero_s) % self.cycle_s, 3)
            greens.append((from_s, round(from_s + self._lasts_s(run), 3)))
            yellows = self._yellows(entry, run[-1] + 1, is_open)
            reds = takewhile(lambda phase: not self._opens_any(phase), self._from(run[-1] + 1 + len(yellows)))
            yellow_s, all_red_s = (
                max(yellow_s, self._lasts_s(yellows)),
                max(all_red_s, self._lasts_s(list(reds))),
            )
        if not LEAST_YELLOW_S <= yellow_s <= LONGEST_CHANGE_S:
            self._notes.append(f"a yellow of {yellow_s:g} s is brought within its range, 3 to 10 s")
        yellow_s = min(max(yellow_s, LEAST_YELLOW_S), LONGEST_CHANGE_S)
        return LaneSheet(yellow_s, min(all_red_s, LONGEST_CHANGE_S), green_s=tuple(sorted(greens)))

    def _read(self, logic: ET.Element) -> None:
        phases = logic.findall("phase")
        self._phases = [phase.get("state", "") for phase in phases]
        self._durations_s = [number(phase.get("duration", ""), "a phase's duration") for phase in phases]
        self._starts_s = list(accumulate(self._durations_s, initial=0.0))
        self._offset_s = (
            0.0 if logic.get("offset") == "begin" else seconds(logic.get("offset", "0"), "offset")
        )
        self.cycle_s = self._starts_s[-1]
        if len(phases) > MAX_PHASES or not 1 <= self.cycle_s <= MAX_CYCLE_S:
            raise BadInput(
                f"has {len(phases)} phases in {self.cycle_s:g} s; at most {MAX_PHASES} in {MAX_CYCLE_S} s"
            )
        last = max(
            link.connection.getTLLinkIndex() for entry in self._junction.entries for link in entry.links
        )
        if min(map(len, self._phases)) <= last:
            raise BadInput(f"a phase has no state for link {last}")
        least_s = [
            number(each, "minDur")
            for phase in phases
            if "G" in phase.get("state", "") and (each := phase.get("minDur"))
        ]
        self.min_green_s = min(max(min(least_s, default=LEAST_GREEN_S), 1.0), 30.0)

    def _state(self, link: WayOut, phase: int) -> str:
        index = link.connection.getTLLinkIndex()
        return self._phases[phase][index].replace("O", "G").replace("Y", "y") if index >= 0 else "g"

    def _is_open(self, entry: Entry, phase: int) -> bool:
        """A lane has one head. It follows its straightest turn, and also an arrow across its own road."""
        left_hand = self._junction.left_hand
        going = [link for link in entry.links if self._state(link, phase) in GO]
        if min(entry.links, key=lambda link: sharpness(link.turn, left_hand=left_hand)) in going:
            return True
        ways = {
            other.way
            for other in self._junction.entries
            if any(self._state(link, phase) in GO for link in other.links)
        }
        across = all(sharpness(link.turn, left_hand=left_hand) > 1 for link in going)
        if going and across and ways <= {entry.way, opposite(entry.way)}:
            self._notes.append(f"{entry.name} has one head, so its arrow is a green for the whole lane")
            return True
        if going:
            self._notes.append(
                f"{entry.name} has one head, so its arrow for {going[0].turn} alone is left out"
            )
        return False

    def _yellows(self, entry: Entry, first: int, is_open: Sequence[bool]) -> list[int]:
        def is_yellow(phase: int) -> bool:
            return not is_open[phase] and any(self._state(link, phase) == "y" for link in entry.links)

        return list(takewhile(is_yellow, self._from(first)))

    def _opens_any(self, phase: int) -> bool:
        return any(
            now in GO and now != before
            for now, before in zip(self._phases[phase], self._phases[phase - 1], strict=False)
        )

    def _from(self, first: int) -> list[int]:
        return [(first + later) % len(self._phases) for later in range(len(self._phases))]

    def _lasts_s(self, phases: Sequence[int]) -> float:
        return sum(self._durations_s[phase] for phase in phases)
