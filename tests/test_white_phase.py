"""What the whole system does with traffic."""

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bus.messages.air import Answer
from bus.messages.cabinet import Lamp, Lamps
from bus.settings import CONTROLLERS
from simulator.scenario.document import parse
from simulator.scenario.load import resolve
from tests.layouts import layouts, scenario_text
from tests.traffic import Run, stream


def test_there_is_no_white_without_cavs():
    run = Run(cav=0, through=500, duration=30)
    assert {face.lamp for lamps in run.said[Lamps] for face in lamps.faces} == {
        Lamp.RED,
        Lamp.YELLOW,
        Lamp.GREEN,
    }


def test_streams_of_cavs_interleave_with_little_delay():
    """Over several seeds, because one choice of order can double the delay of fifty vehicles."""
    summaries = [Run(cav=1, through=900, duration=40, seed=seed).summary for seed in (1, 2, 3)]
    assert all(summary["white_share"] > 0.7 for summary in summaries)
    assert sum(summary["mean_delay_s"] for summary in summaries) / len(summaries) < 3


@pytest.mark.parametrize("follower", ["H", "U"])
def test_cavs_lead_humans_through_conflicting_whites(follower):
    kinds = f"CC{follower}C{follower}"
    run = Run(stream("NBT", kinds) + stream("EBT", kinds, 0.5))
    assert run.summary["humans_led_on_white"] == 4


def test_white_ends_before_an_unled_driver_who_then_crosses_on_green():
    run = Run([*stream("NBT", "CCC"), *stream("EBT", "C" * 15, 1), (22.5, "NBT", "chv")])
    human = 15
    assert run.lamp("NBT", 15) == Lamp.WHITE
    assert run.lamp("NBT", run.crossed_s(human) - 0.5) == Lamp.GREEN


def test_a_cav_votes_for_white_and_an_unled_human_for_green():
    run = Run([(0, "NBT", "cav"), (0.1, "SBT", "chv")])
    first = {answer.vehicle: answer.vote for answer in reversed(run.said[Answer]) if answer.vote}
    assert (first[1].green, first[2].white) == (0, 0)
    assert first[1].white and first[2].green


def test_a_vote_keeps_what_the_vehicle_ahead_asks_for():
    run = Run([(0, "NBT", "chv"), (3, "NBT", "cav")])
    vote = next(answer.vote for answer in run.said[Answer] if answer.vehicle == 2 and answer.vote)
    assert vote.green & 1
    assert vote.white > vote.green


@pytest.mark.parametrize("controller", sorted(set(CONTROLLERS) - {"site-plan"}))
def test_every_controller_serves_mixed_traffic(controller):
    summary = Run(controller=controller, cav=0.8, through=500, duration=20).summary
    assert (summary["white_share"] > 0) == (controller in ("white", "paper"))


def test_without_reuse_the_traffic_is_the_same_but_for_rounding():
    arrivals = stream("NBT", "CCHC") + stream("EBT", "CCCH", 0.3)
    kept, fresh = Run(arrivals).summary, Run(arrivals, reuse=False).summary
    assert fresh["milp_solves"] > 2 * kept["milp_solves"]
    assert fresh["mean_delay_s"] == pytest.approx(kept["mean_delay_s"], abs=0.5)


@settings(max_examples=8, suppress_health_check=list(HealthCheck))
@given(layouts(max_lanes=3), st.sampled_from([0.5, 0.8, 1.0]), st.integers(1, 99))
def test_no_layout_brings_a_collision_or_a_deadlock(layout, cav, seed):
    flags = {"cav": cav, "seed": seed, "duration": 25, "mode": "inline"}
    scenario = resolve(parse(scenario_text(layout, 250.0)), None, flags)
    assert Run(scenario=scenario).summary["outcome"] == "complete"
