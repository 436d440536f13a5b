"""Arrivals that the user lists, in a CSV file or in the scenario itself."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from bus.errors import BadInput
from bus.settings.vehicles import CLASSES
from bus.site import Site
from simulator.scenario.approach import TURNS
from simulator.scenario.demand import MAX_VEHICLES
from simulator.scenario.model import KINDS, MAX_DURATION_S
from simulator.scenario.text import (
    TextRow,
    decode,
    naming,
    quoted,
    read_bytes,
    separator_of,
    split_rows,
    suggestion,
    words,
)
from simulator.scenario.units import GROUPED, number

LIMIT_MB = 20  # room for the most vehicles that a run may have
MAX_WEIGHT = 1000.0  # more than any vehicle carries people
_HEADINGS = {
    "arrival_s": ("arrivals", "arrival", "arrivaltime", "arrivaltimes", "times", "time", "ts"),
    "lane": ("lane",),
    "kind": ("kind", "type"),
    "turn": ("turn",),
    "weight": ("weight",),
    "class": ("class", "vehicleclass", "vclass"),
}
_TURNS = {turn.lower(): turn for turn in TURNS} | {
    "left": "L",
    "thru": "T",
    "through": "T",
    "right": "R",
    "uturn": "U",
    "hardleft": "HL",
    "hardright": "HR",
}


class Listed(NamedTuple):
    """One arrival, as the user gave it."""

    arrival_s: float
    path: int
    kind: str  # empty if the CAV share is to decide
    weight: float = 1.0
    vehicle_class: str = ""  # empty if the heavy share is to decide


def read_arrivals(file: Path, site: Site, warnings: list[str]) -> list[Listed]:
    with naming(file):
        text = decode(read_bytes(file, LIMIT_MB))
        if text.count("\n") > 2 * MAX_VEHICLES:
            raise BadInput(f"has too many lines; the limit is {MAX_VEHICLES:,} vehicles")
        rows = list(_under_header(split_rows(text), warnings))
        return _listed(rows, "line", _has_decimal_commas(rows, separator_of(text)), site, warnings)


def embedded_arrivals(entries: Sequence[object], site: Site, warnings: list[str]) -> list[Listed]:
    rows = []
    for place, entry in enumerate(entries, start=1):
        if not isinstance(entry, list) or not 2 <= len(entry) <= len(_HEADINGS):
            raise BadInput(f'entry {place}: write each arrival like [12.5, "NBT", "cav"]')
        rows.append(TextRow(place, [str(cell).strip() for cell in entry]))
    return _listed(rows, "entry", False, site, warnings)


def _under_header(rows: list[TextRow], warnings: list[str]) -> Iterator[TextRow]:
    """The rows below the header, with their cells in the order of `_HEADINGS`."""
    meanings = {spelling: name for name, spellings in _HEADINGS.items() for spelling in spellings}
    for index, header in enumerate(rows[:50]):
        names = [meanings.get("".join(words(cell))) for cell in header.cells]
        if "arrival_s" not in names or "lane" not in names:
            continue
        if twice := [name for name in _HEADINGS if names.count(name) > 1]:
            raise BadInput(f"line {header.line}: two columns mean {twice[0]}; remove one")
        if unused := [cell for cell, name in zip(header.cells, names, strict=True) if cell and not name]:
            warnings.append(f"these columns of the arrivals are not used: {', '.join(map(quoted, unused))}")
        columns = [names.index(name) if name in names else None for name in _HEADINGS]
        for row in rows[index + 1 :]:
            if any(row.cells[len(names) :]):
                raise BadInput(f"line {row.line}: has more cells than the header")
            if row.cells != header.cells:
                yield TextRow(row.line, [row.cell(column) for column in columns])
        return
    raise BadInput("has no header row; it needs the columns arrival_s,lane,kind")


def _has_decimal_commas(rows: list[TextRow], separator: str) -> bool:
    with_comma = [row for row in rows if "," in row.cells[0]]
    if any(not GROUPED.fullmatch(row.cells[0]) for row in with_comma):
        return True
    if not with_comma or any("." in row.cells[0] for row in rows):
        return False
    if separator == ";":
        return True
    line, [time, *_] = with_comma[0]
    raise BadInput(f"line {line}: the comma in {time} could mark decimals or thousands; use a decimal point")


def _listed(
    rows: list[TextRow], label: str, decimal_comma: bool, site: Site, warnings: list[str]
) -> list[Listed]:
    if not rows:
        raise BadInput("lists no vehicles")
    if len(rows) > MAX_VEHICLES:
        raise BadInput(f"lists {len(rows):,} vehicles; the limit is {MAX_VEHICLES:,}")
    paths = _PathFinder(site)
    listed = []
    for row in rows:
        with naming(f"{label} {row.line}"):
            time, lane, kind, turn, weight, size = (row.cell(column) for column in range(len(_HEADINGS)))
            arrival_s = number(time.removesuffix("s").strip(), decimal_comma)
            if not 0 <= arrival_s <= MAX_DURATION_S:
                raise BadInput(f"an arrival at {time} s is outside 0 to {MAX_DURATION_S:.0f} s")
            if kind and kind.lower() not in KINDS:
                raise BadInput(f"there is no kind {quoted(kind)}; {suggestion(kind, KINDS)}")
            if size and size.lower() not in CLASSES:
                raise BadInput(f"there is no class {quoted(size)}; {suggestion(size, CLASSES)}")
            listed.append(
                Listed(arrival_s, paths.find(lane, turn), kind.lower(), _weight(weight), size.lower())
            )
    if paths.sent_through:
        warnings.append(f"{paths.sent_through} arrivals in shared lanes name no turn, and go through")
    return sorted(listed)


def _weight(text: str) -> float:
    """No weight reaches the thousands, so a comma in one marks decimals."""
    with naming("weight"):
        weight = number(text, decimal_comma="," in text) if text else 1.0
        if not 0 <= weight <= MAX_WEIGHT:
            raise BadInput(
                f"{text} is outside 0 to {MAX_WEIGHT:g}; an ordinary car is 1, a full bus about 20"
            )
    return weight


class _PathFinder:
    """Finds the path that a lane's name and a turn stand for."""

    def __init__(self, site: Site) -> None:
        self._lanes = [lane.name for lane in site.lanes]
        self._turns: dict[str, dict[str, int]] = {}
        for index, path in enumerate(site.paths):
            for name in (path.name, self._lanes[path.lane]):
                self._turns.setdefault(name, {})[path.turn] = index
        self.sent_through = 0

    def find(self, lane: str, turn: str) -> int:
        turns = self._turns.get(lane.upper())
        if turns is None:
            raise BadInput(f"this site has no lane {quoted(lane)}; its lanes are {', '.join(self._lanes)}")
        if not turn and len(turns) == 1:
            return next(iter(turns.values()))
        if not turn and "T" in turns:
            self.sent_through += 1
            return turns["T"]
        if (letter := _TURNS.get("".join(words(turn)), "")) not in turns:
            raise BadInput(f"the turn for lane {lane} must be {' or '.join(turns)}, not {quoted(turn)}")
        return turns[letter]
