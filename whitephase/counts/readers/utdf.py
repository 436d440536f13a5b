"""Synchro's UTDF 8: hourly volumes, lanes, speeds and timing, as named records under a row of movements."""

from collections.abc import Mapping

from bus.errors import BadInput
from simulator.scenario.approach import BEARINGS, MAX_LANES, TURNS, Approach, lane_name, turn_deg, turns_of
from simulator.scenario.sheets import LaneSheet
from simulator.scenario.text import TextRow, naming
from simulator.scenario.units import LENGTH, SPEED
from whitephase.counts.model import CountedBin, Reading, Request
from whitephase.counts.readers import table
from whitephase.counts.readers.columns import movement_columns
from whitephase.counts.vocabulary import column_named, count_of

_SHARES_LEFT, _SHARES_RIGHT = 1, 2  # the bits of the Shared record

_SPELLED = {"HL": "L2", "HR": "R2"}
_RECORDS = (
    "lanes",
    "shared",
    "volume",
    "speed",
    "distance",
    "phase1",
    "permphase1",
    "allow rtor",
    "heavyvehicles",
    "peds",
)


class _Section:
    """The records under one header row, by intersection and name."""

    def __init__(self, header: TextRow) -> None:
        self.header = header
        self.records: dict[str, dict[str, TextRow]] = {}
        self._name, self._id = column_named(header.cells, "recordname"), column_named(header.cells, "intid")

    def add(self, row: TextRow) -> None:
        first = self.records.setdefault(row.cell(self._id), {}).setdefault(row.cell(self._name).lower(), row)
        if row.cell(self._id) and first.cells != row.cells and row.cell(self._name).lower() == "volume":
            raise BadInput(f"lines {first.line} and {row.line} give different volumes for one intersection")

    def cells(self, node: str, record: str) -> dict[str, str]:
        row = self.records.get(node, {}).get(record, TextRow(0, []))
        return {label.upper(): row.cell(index) for index, label in enumerate(self.header.cells)}

    def numbers(self, node: str, record: str, labels: tuple[str, ...]) -> list[float]:
        cells = self.cells(node, record)
        with naming(f"intersection {node}, record {record}"):
            # A negative phase is Synchro's mark for a turn with no signal.
            return [count_of(cell) if (cell := cells.get(label, "")) != "-1" else 0.0 for label in labels]


def read(rows: list[TextRow], request: Request) -> Reading | None:
    if not any(map(_is_header, rows[: table.HEADER_WITHIN])):
        return None
    sections = _sections(rows)
    lanes = next((section for section in sections if movement_columns(section.header)), None)
    if lanes is None:
        return None
    links = next((s for s in sections if column_named(s.header.cells, "nb") is not None), lanes)
    columns = movement_columns(lanes.header)
    counted = [
        node
        for node, records in lanes.records.items()
        if "volume" in records and any(records["volume"].cell(c.place).strip("0.*") for c in columns)
    ]
    if not counted:
        raise BadInput("has no Volume record with traffic under [Lanes]")
    node = table.choose({node: _street_names(links, node) for node in counted}, request.intersection)
    reading = Reading("Synchro UTDF", f"{node} {_street_names(links, node)}".strip(), stated_minutes=60)
    table.add_columns(reading, columns, lanes.records[node]["volume"], None, request)
    metric = any(
        "metric" in s.records.get("", {}) and s.numbers("", "metric", ("DATA",))[0] for s in sections
    )
    phases = next((each for each in sections if column_named(each.header.cells, "d1") is not None), None)
    reading.cycle_s = max(
        (each.numbers(node, "cycle length", ("DATA",))[0] for each in sections), default=0.0
    )
    heavy = 0.0
    for way in BEARINGS:
        movements = tuple(way + _SPELLED.get(turn, turn) for turn in TURNS)
        by_turn = {
            name: dict(zip(TURNS, lanes.numbers(node, name, movements), strict=True)) for name in _RECORDS
        }
        if not (uses := _lane_uses(by_turn["lanes"], by_turn["shared"], by_turn["volume"])):
            continue
        speed, distance = (
            links.numbers(node, name, (way,))[0] or max(by_turn[name].values())
            for name in ("speed", "distance")
        )
        reading.approaches[way] = Approach(
            uses,
            distance * LENGTH.factors["m" if metric else "ft"],
            speed * SPEED.factors["km/h" if metric else "mph"] or Approach().speed_mps,
            permissive=bool(by_turn["permphase1"]["L"]),
            turn_on_red=bool(by_turn["allow rtor"]["R"]) and any("R" in use for use in uses),
        )
        heavy += sum(by_turn["heavyvehicles"][turn] / 100 * by_turn["volume"][turn] for turn in TURNS)
        if walking := max(by_turn["peds"].values()):  # they are in the way of the right turn
            crossed = min(BEARINGS, key=lambda other: abs(turn_deg(BEARINGS[way] - 90, BEARINGS[other])))
            table.set_apart(reading, "pedestrians", CountedBin(0, None, crossed, "", walking))
        for place, use in enumerate(uses):
            main = next((turn for turn in ("T", "L", "R") if turn in turns_of(use)), turns_of(use)[0])
            numbers = [round(by_turn[name][main]) for name in ("phase1", "permphase1") if by_turn[name][main]]
            numbers = numbers or [round(by_turn["phase1"]["T"])]
            if phases and (sheet := _sheet(phases, node, numbers, reading.cycle_s)):
                reading.sheets[lane_name(way, uses, place)] = sheet
    reading.heavy_share = heavy / (sum(each.vehicles for each in reading.tallies) or 1)
    reading.notes.append(
        "turn bays count as whole lanes, and the file's detectors and walk times are not used"
    )
    return reading


def _sheet(phases: _Section, node: str, numbers: list[int], cycle_s: float) -> LaneSheet | None:
    """From the phases that serve a lane. A green runs from a phase's start until it yields."""
    labels = tuple(f"D{number}" for number in numbers)
    yellows_s, reds_s, least_s, starts_s, ends_s = (
        phases.numbers(node, name, labels) for name in ("yellow", "allred", "mingreen", "start", "yield")
    )
    if not any(yellows_s):
        return None
    spans_s = [
        (start_s, (end_s - start_s) % cycle_s)
        for start_s, end_s in zip(starts_s, ends_s, strict=True)
        if cycle_s
    ]
    greens_s = tuple(
        sorted({(start_s, round(start_s + lasts_s, 1)) for start_s, lasts_s in spans_s if lasts_s})
    )
    return LaneSheet(
        max(*yellows_s, 3.0), max(reds_s), min(filter(None, least_s), default=None), None, greens_s or None
    )


def _is_header(row: TextRow) -> bool:
    return any(cell.lower() in ("recordname", "record name", "record_name") for cell in row.cells)


def _sections(rows: list[TextRow]) -> list[_Section]:
    sections: list[_Section] = []
    for row in rows:
        if _is_header(row):
            if not sections or row.cells != sections[-1].header.cells:
                sections.append(_Section(row))
        elif sections:
            sections[-1].add(row)
    return sections


def _street_names(links: _Section, node: str) -> str:
    names = links.cells(node, "name")
    return " & ".join(dict.fromkeys(names[way] for way in BEARINGS if names.get(way)))


def _lane_uses(
    lanes: Mapping[str, float], shared: Mapping[str, float], volumes: Mapping[str, float]
) -> tuple[str, ...]:
    """Synchro gives a shared lane to one movement, and marks the side on which that movement shares it."""
    if sum(lanes.values()) > MAX_LANES:
        raise BadInput(f"has an approach with {sum(lanes.values()):g} lanes; the limit is {MAX_LANES}")
    groups = {turn: [{turn} for _ in range(int(lanes[turn]))] for turn in TURNS if lanes[turn] >= 1}
    for turn, group in groups.items():
        left, right = (
            [each for each in side if volumes[each]]
            for side in (TURNS[: TURNS.index(turn)], TURNS[TURNS.index(turn) + 1 :])
        )
        if int(shared[turn]) & _SHARES_LEFT:
            group[0].update(left[-1:])
        if int(shared[turn]) & _SHARES_RIGHT:
            group[-1].update(right[:1])
    uses = [use for group in groups.values() for use in group]
    for turn in TURNS:
        if uses and volumes[turn] and not any(turn in use for use in uses):
            # The last lane that starts to the left of the turn takes it, so that no paths cross.
            leftward = [use for use in uses if min(map(TURNS.index, use)) < TURNS.index(turn)]
            (leftward[-1] if leftward else uses[0]).add(turn)
    busy = [{turn for turn in use if volumes[turn]} or use for use in uses]
    return tuple("".join(sorted(use, key=TURNS.index)) for use in busy)
