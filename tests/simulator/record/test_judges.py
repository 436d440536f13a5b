import cmath

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simulator.plant.geometry import Outlines
from simulator.record.collisions import neighbours, touching
from tests.simulator.plant.street import FLASH, GREEN, RED, WHITE, YELLOW, Street, scripted

LAWFUL = {
    "two phases": {"NBT": {0: GREEN, 20: YELLOW, 24: RED}, "EBT": {0: RED, 26: GREEN}},
    "green turns white and is joined": {"NBT": {0: GREEN, 20: WHITE}, "EBT": {0: RED, 22: WHITE}},
    "white starts against a white's yellow": {"NBT": {0: WHITE, 20: YELLOW}, "EBT": {0: RED, 21: WHITE}},
    "flash cuts anything short": {"NBT": {0: GREEN, 1: FLASH, 9: RED, 11: GREEN}},
}
UNLAWFUL = {
    "green against green": {"NBT": GREEN, "EBT": {0: RED, 5: GREEN}},
    "green against white": {"NBT": WHITE, "EBT": {0: RED, 5: GREEN}},
    "white against green": {"NBT": GREEN, "EBT": {0: RED, 5: WHITE}},
    "green against yellow": {"NBT": {0: GREEN, 20: YELLOW}, "EBL": {0: RED, 22: GREEN}},
    "red straight after green": {"NBT": {0: GREEN, 20: RED}},
    "yellow straight after red": {"NBT": {0: RED, 20: YELLOW}},
    "green straight after flash": {"NBT": {0: FLASH, 20: GREEN}},
    "red for only 1.9 s after flash": {"NBT": {0: FLASH, 20: RED, 21.9: WHITE}},
    "yellow for only 3.9 s": {"NBT": {0: GREEN, 20: YELLOW, 23.9: RED}},
    "green after only 1.9 s of red": {"NBT": {0: GREEN, 20: YELLOW, 24: RED}, "EBT": {0: RED, 25.9: GREEN}},
    "white too soon after green on NBT": {"NBT": {0: GREEN, 20: YELLOW, 24: RED}, "EBT": {0: RED, 25: WHITE}},
    "white too soon after green on SBT": {"SBT": {0: GREEN, 20: YELLOW}, "EBT": {0: RED, 23: WHITE}},
    "white too soon after green on EBT": {"EBT": {0: GREEN, 20: WHITE}, "NBT": {0: RED, 21: WHITE}},
    "active for only 3.0 s": {"NBT": {0: GREEN, 3: YELLOW}},
    "white for only 1.0 s": {"NBT": {0: WHITE, 1: YELLOW}},
    "over the maximum": {"NBT": GREEN},
}


@pytest.mark.parametrize("case", LAWFUL)
def test_the_audit_passes_lawful_lamps(case):
    assert Street([], scripted(**LAWFUL[case]), duration_s=40.0).summary()["findings"] == []


@pytest.mark.parametrize("rule", UNLAWFUL)
def test_the_audit_names_each_broken_rule(rule):
    duration_s = 61.0 if "maximum" in rule else 30.0
    summary = Street([], scripted(**UNLAWFUL[rule]), duration_s=duration_s).summary()
    assert summary["signal_violations"] == 1
    assert rule in summary["findings"][0]


def test_an_entry_on_red_is_counted():
    summary = Street([(0, "NBT", "cav")], scripted()).summary()
    assert (summary["red_entries"], summary["signal_violations"]) == (1, 1)


def test_a_rear_end_collision_is_counted_once():
    def pilot(sensors):
        return -3.0 if sensors.own.vehicle == 1 and 3 < sensors.t_s < 5 else 0.0

    summary = Street([(0, "NBT", "cav")] * 2, scripted(NBT=GREEN), pilot).summary()
    assert summary["collisions"] == 1
    assert "vehicles 1 and 2 collide" in summary["findings"][0]


def test_the_longest_wait_runs_from_reaching_the_bar():
    street = Street([(0, "NBT", "hv")], scripted(NBT={0: RED, 50: GREEN}))
    assert street.summary()["max_wait_s"] == pytest.approx(51.7 - street.detected[1][40].stopped_s, abs=0.4)


@pytest.mark.parametrize(
    ("front", "heading_deg", "touch"),
    [
        (4 + 1.7j, 0, True),
        (4 + 1.9j, 0, False),  # side by side, well inside each other's bounding circles
        (7.9, 0, True),
        (8.1, 0, False),
        (2 - 0.8j, 90, True),
        (2 - 1.0j, 90, False),
        (4.2 + 1.1j, 225, False),  # corner to bumper: only the other's own sides part them
        (3.9 + 0.8j, 225, True),
    ],
)
def test_outlines_are_rectangles_that_turn_with_the_vehicle(front, heading_deg, touch):
    headings = np.array([1, cmath.rect(1, np.radians(heading_deg))])
    assert (
        bool(touching(np.array([0, 0]), Outlines.behind(np.array([4 + 0j, front]), headings, 4.0, 1.8)))
        == touch
    )


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(-9, 9), st.integers(-9, 9)), max_size=30))
def test_the_search_for_neighbours_misses_no_pair(rows):
    step = np.array([row[0] for row in rows])
    place = np.array([complex(*row[1:]) for row in rows])
    found = [sorted(pair) for batch in neighbours(step, place, 4.5) for pair in zip(*batch, strict=True)]
    assert sorted(found) == [
        [one, other]
        for one in range(len(rows))
        for other in range(one + 1, len(rows))
        if step[one] == step[other] and abs(place[one] - place[other]) < 4.5
    ]
