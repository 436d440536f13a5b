import pytest

from bus.messages.cabinet import Lamp
from rsu.head.monitor import Monitor
from tests.rsu.junction import PAPER, lamps

RED, YELLOW, GREEN, WHITE, FLASH, PERMISSIVE = Lamp


def verdict(*states):
    """What the monitor says of the last state, having admitted all the others."""
    monitor = Monitor(PAPER.site, all_red_s=[2.0] * 8)
    *earlier, last = (monitor.admit(at_s, [{lamp} for lamp in lamps(**lit)]) for at_s, lit in states)
    assert not any(earlier)
    return last


@pytest.mark.parametrize("other", [GREEN, WHITE, YELLOW, FLASH])
def test_green_against_anything_but_red_trips(other):
    assert verdict((0, {"NBT": GREEN, "EBT": other})) == f"green on NBT against {other.name.lower()} on EBT"


def test_opposing_greens_and_crossing_whites_are_admitted():
    assert verdict((0, {"NBT": GREEN, "SBT": GREEN})) == ""
    assert verdict((0, {"NBT": WHITE, "EBT": WHITE}), (6, {"NBT": YELLOW, "EBT": WHITE})) == ""


@pytest.mark.parametrize("lamp", [GREEN, WHITE])
def test_a_skipped_yellow_trips(lamp):
    assert "no yellow" in verdict((0, {"NBT": lamp}), (20, {}))


@pytest.mark.parametrize("after", [RED, GREEN, WHITE])
def test_a_yellow_under_2_7_s_trips(after):
    yellow = (0, {"NBT": GREEN}), (20, {"NBT": YELLOW}), (21, {"NBT": YELLOW})
    assert verdict(*yellow, (22.6, {"NBT": after})) == "yellow on NBT lasts only 2.6 s"
    assert verdict(*yellow, (22.7, {"NBT": after})) == ""


@pytest.mark.parametrize("before", [YELLOW, FLASH])
@pytest.mark.parametrize(("green_s", "trips"), [(4.0, True), (5.5, True), (6.0, False)])
def test_green_needs_the_all_red(before, green_s, trips):
    states = [(0, {"EBT": before}), (4, {})][: 1 + (green_s > 4)]
    assert bool(verdict(*states, (green_s, {"NBT": GREEN}))) == trips


@pytest.mark.parametrize("lit", [set(), {RED, GREEN}])
def test_two_lamps_or_none_trip(lit):
    assert Monitor(PAPER.site, [2.0] * 8).admit(0, [{RED}] * 7 + [lit]) == f"WBL has {len(lit)} lamps lit"


def test_lamps_for_another_number_of_lanes_trip():
    assert Monitor(PAPER.site, [2.0] * 8).admit(0, [{RED}] * 7) == "lamps for 7 lanes, but the site has 8"


def test_flash_may_cut_anything_short():
    assert verdict((0, {"NBT": GREEN, "SBT": YELLOW}), (0.5, {"NBT": FLASH, "SBT": FLASH})) == ""


def test_a_fault_is_found_on_any_lane_and_named_in_full():
    assert verdict((0, {"EBT": YELLOW}), (4, {"WBL": GREEN})) == "green on WBL after 0.0 s of red on EBT"
    assert verdict((0, {"NBT": WHITE}), (20, {})) == "NBT goes from white to red with no yellow"
