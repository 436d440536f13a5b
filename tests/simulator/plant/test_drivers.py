import random
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.layouts import sites
from tests.simulator.plant.street import (
    BAR_M,
    FLASH,
    GREEN,
    LIMIT_MPS,
    RED,
    WHITE,
    YELLOW,
    Street,
    scripted,
    shared_site,
)

THROUGHS = ("NBT", "SBT", "EBT", "WBT")
AT_BAR_S = BAR_M / LIMIT_MPS


def crossing_s(street, vehicle):
    track = street.detected[vehicle]
    return np.interp(BAR_M, [sighting.s_m for sighting in track.values()], list(track))


def test_a_free_vehicle_has_no_delay_whenever_in_a_step_it_arrives():
    arrivals = [(0.03, "NBT", "hv"), (5.0, "NBT", "cav"), (9.071, "NBT", "chv")]
    summary = Street(arrivals, scripted(NBT=GREEN)).summary()
    assert summary["finished"] == 3
    assert summary["total_delay_s"] == pytest.approx(0, abs=0.005)


def test_a_standing_queue_discharges_at_the_saturation_flow():
    arrivals = [(float(place), lane, "hv") for place in range(20) for lane in THROUGHS]
    lamps = scripted(others={0: RED, 50: GREEN})
    street = Street(arrivals, lamps).run(100)
    headways_s = [(crossing_s(street, 77 + lane) - crossing_s(street, 13 + lane)) / 16 for lane in range(4)]
    assert 1880 < 3600 / np.mean(headways_s) < 2000


def test_a_platoon_comes_to_a_red_without_hard_braking():
    street = Street([(float(place), "NBT", "chv") for place in range(25)], scripted()).run(70)
    assert min(sensors.accel_mps2 for track in street.sensed.values() for sensors in track) > -3.6
    assert all(street.seen(vehicle).speed_mps == 0 for vehicle in range(1, 26))


def test_a_driver_starts_one_reaction_time_after_the_green():
    street = Street([(0, "NBT", "hv")], scripted(NBT={0: RED, 30: GREEN})).run(32)
    assert street.detected[1][30.5].speed_mps == 0 < street.detected[1][31.5].speed_mps


def test_the_wait_outside_a_full_lane_counts_as_delay():
    street = Street([(0.0, "NBT", "hv")] * 40, scripted(NBT={0: RED, 90: GREEN})).run(89)
    assert 30 < street.world.progress().present < 40
    summary = street.summary()
    assert (summary["finished"], summary["collisions"]) == (40, 0)
    assert summary["mean_delay_s"] > 90 - AT_BAR_S + 19 * 1.7


@pytest.mark.parametrize("brakes_s", [6.0, 12.0, 16.3])
def test_a_leader_braking_as_hard_as_it_can_is_not_hit(brakes_s):
    arrivals = [(0, "NBT", "cav"), *[(0, "NBT", "hv")] * 8]
    street = Street(arrivals, scripted(NBT=WHITE), lambda sensors: -9.0 * (sensors.t_s >= brakes_s))
    assert street.run(35).world.close()["collisions"] == 0
    assert street.seen(2).speed_mps == 0


def test_under_white_a_human_does_not_look_at_cross_traffic():
    hits = [
        Street([(0, "EBT", "hv"), (late_s, "NBT", "hv")], scripted(others=WHITE)).summary()["collisions"]
        for late_s in (0.6, 3.0)
    ]
    assert hits == [1, 0]


@pytest.mark.parametrize(
    ("speed_mps", "turn"), [(LIMIT_MPS, "T"), (LIMIT_MPS, "R"), (20.0, "T"), (20.0, "L")]
)
def test_wherever_yellow_finds_a_driver_nobody_enters_on_red(speed_mps, turn):
    site, outcomes = shared_site(speed_mps), set()
    for seed, early_s in enumerate(np.arange(-1.0, 6.0, 0.2)):
        yellow_s = round(BAR_M / speed_mps - early_s, 1)
        lamps = scripted(NBLTR={0: GREEN, yellow_s: YELLOW, yellow_s + 4: RED})
        street = Street([(0, f"NBLTR-{turn}", "chv")] * 2, lamps, site=site, seed=seed).run(yellow_s + 9)
        summary = street.world.close()
        assert (summary["red_entries"], summary["collisions"]) == (0, 0)
        outcomes.add(street.seen(1).s_m > BAR_M)
    assert outcomes == {True, False}


def test_drivers_keep_to_the_limit_and_slow_for_a_turn():
    site = shared_site()
    path = next(path for path in site.paths if path.name == "NBLTR-R")
    street = Street([(0, path.name, "hv")], scripted(NBLTR=GREEN), site=site)
    assert 0 < street.summary()["mean_delay_s"] < 2
    track = street.detected[1].values()
    assert max(seen.speed_mps for seen in track) == pytest.approx(LIMIT_MPS)
    in_box = [seen.speed_mps for seen in track if BAR_M < seen.s_m < path.box_exit_m]
    assert max(in_box) < path.box_speed_mps + 0.05 < LIMIT_MPS


def test_at_red_flash_everyone_stops_and_goes_in_order_of_stopping():
    arrivals = [(1.5 * place, lane, "hv") for place, lane in enumerate(("WBT", "NBT", "EBT", "SBT"))]
    street = Street(arrivals, scripted(others=FLASH))
    assert street.summary()["collisions"] == 0
    assert all(any(seen.stopped_s for seen in track.values()) for track in street.detected.values())
    assert all(first + 2 < then for first, then in pairwise(crossing_s(street, n) for n in range(1, 5)))


@settings(max_examples=12)
@given(sites(max_lanes=3), st.integers(100, 200), st.integers(0, 99))
def test_on_any_layout_a_flash_in_heavy_traffic_serves_everyone_safely(site, flash_step, seed):
    rng = random.Random(seed)
    arrivals = sorted((rng.uniform(0, 10), path.name, "hv") for path in site.paths for _ in range(2))
    flowing = [lane.name for lane in site.lanes if lane.approach == site.lanes[0].approach]
    green, red = ({0: lamp, flash_step / 10: FLASH} for lamp in (GREEN, RED))
    summary = Street(
        arrivals, scripted(**dict.fromkeys(flowing, green), others=red), site=site, seed=seed
    ).summary()
    assert (summary["finished"], summary["findings"]) == (len(arrivals), [])


def test_whenever_flash_turns_red_nobody_enters_on_it():
    outcomes = set()
    for red_s in np.arange(17.0, 20.5, 0.1):
        street = Street([(0, "NBT", "hv")], scripted(others={0: FLASH, red_s: RED})).run(22)
        assert street.world.close()["red_entries"] == 0
        outcomes.add(street.seen(1).s_m > BAR_M)
    assert outcomes == {True, False}
