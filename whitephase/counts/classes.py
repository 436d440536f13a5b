"""Counts that give each class of vehicle a sheet, or a block of rows, of its own."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from simulator.scenario.text import TextRow, quoted, words
from whitephase.counts.model import Reading
from whitephase.counts.vocabulary import is_class, is_every_class, motor_class, not_motorised


def blocks_of(rows: Sequence[TextRow]) -> dict[str, list[TextRow]]:
    """Each class's rows, under the file's own title rows. Nothing, unless there are several."""
    lone = {
        place: filled[0] for place, row in enumerate(rows) if len(filled := [*filter(None, row.cells)]) == 1
    }
    markers = {place for place, text in lone.items() if words(text) == ["new", "class"]}
    titles = [
        place
        for place, text in lone.items()
        if place - 1 in markers
        or (not markers and len(words(text)) < 5 and (is_class(text) or is_every_class(text)))
    ]
    if len({lone[place] for place in titles}) < max(len(titles), 2):
        return {}
    top = [row for place, row in enumerate(rows[: titles[0]]) if place not in markers]
    return {
        lone[first]: top + [rows[place] for place in range(first + 1, end) if place not in markers]
        for first, end in pairwise([*titles, len(rows)])
    }


def added_up(classes: Mapping[str, Reading]) -> Reading:
    """A class that is not known for motor traffic is named with its total, and left out."""
    first = next(iter(classes.values()))
    whole = replace(Reading(first.layout, first.intersection), stated_minutes=first.stated_minutes)
    whole.times_are_ends = first.times_are_ends
    for name, reading in classes.items():
        if motor_class(name):
            whole.tallies += [each._replace(part=f"{name} {each.part}") for each in reading.tallies]
        else:
            what = not_motorised(name) or f"the unknown class {quoted(name)}"
            whole.left_out[what] += round(sum(each.vehicles for each in reading.tallies))
        whole.on_foot += reading.on_foot
        whole.left_out.update(reading.left_out)
        whole.unmeasured.update(reading.unmeasured)
        whole.notes += [note for note in reading.notes if note not in whole.notes]
    whole.notes.append(f"added up: {', '.join(filter(motor_class, classes))}")
    return whole
