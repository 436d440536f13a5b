import random

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from bus.messages.cabinet import Lamp
from tests.rsu.junction import SITES, Always, Junction, lamps

RED, YELLOW, GREEN, WHITE, _, *_ = Lamp
NBT, NBL, SBT, SBL, EBT, EBL, WBT, WBL = range(8)


@pytest.mark.parametrize("wishes", [lamps(), lamps(NBT=GREEN, SBT=GREEN), (WHITE,) * 8])
def test_the_bound_steps_in_late_and_lets_go_once_the_vehicle_has_crossed(wishes):
    junction = Junction(Always(wishes))
    junction.run(20).arrive(EBL)
    assert junction.run(100).overridden == 0
    assert 110 < junction.run(20).waits_s[EBL][0] <= 120
    assert junction.bound.forced == set()
    assert junction.run(15).faces[NBT].lamp == wishes[NBT]


def test_a_waiting_lane_that_fits_beside_the_forced_one_shares_its_green():
    junction = Junction(Always(lamps(NBT=WHITE)))
    junction.arrive(EBL)
    junction.run(60).arrive(WBL)
    junction.run(70)
    assert junction.greens(WBL) == junction.greens(EBL) != []


def test_of_conflicting_lanes_the_longest_waiting_goes_first():
    junction = Junction(Always(lamps()))
    for lane in (EBT, NBT, SBL, WBL):
        junction.run(0.5).arrive(lane)
    junction.run(135)
    assert sorted((EBT, NBT, SBL, WBL), key=junction.greens) == [EBT, NBT, SBL, WBL]
    assert junction.longest_wait_s() <= 120


@settings(max_examples=16)
@example("tee", 47013, 0.3)  # a white opens in the very tick in which a conflicting yellow ends
@given(st.sampled_from(sorted(SITES)), st.integers(0, 2**32), st.sampled_from([0.0, 0.02, 0.3]))
def test_no_wishes_make_anyone_wait_past_the_bound(site, seed, restlessness):
    chance, junction = random.Random(seed), Junction(None, SITES[site])
    choices = chance.choice([[RED, GREEN, WHITE], [WHITE], [GREEN, WHITE], [RED, WHITE]])
    wishes = [chance.choice(choices) for _ in junction.lanes]
    for _ in range(150):
        wishes = [chance.choice(choices) if chance.random() < restlessness else wish for wish in wishes]
        junction.controller = Always(wishes)
        for lane in junction.lanes:
            junction.arrive(lane, chance.random() < 0.15)
        junction.run(2)
    assert junction.longest_wait_s() <= 120
