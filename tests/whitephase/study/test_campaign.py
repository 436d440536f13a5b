import json
from itertools import islice

import pytest

from bus.messages.wire import Pedals
from bus.settings import CONTROLLERS, STEP_S
from obu.reflex import Reflex
from rsu.crossing.ledger import Ledger
from rsu.node import Rsu
from simulator.scenario.model import FAULTS
from whitephase.cli import main
from whitephase.study import draws
from whitephase.study.campaign import Campaign
from whitephase.study.trial import failures_in

SEED = 1


def campaign(folder, crossings, *more, seed=SEED):
    words = f"--crossings {crossings} --seed {seed} --duration 30 --jobs 1 --fail-fast".split()
    return main(["campaign", "--out", str(folder), *words, *more])


def totals(folder):
    return json.loads((folder / "campaign.json").read_text())


def test_a_short_campaign_passes_and_is_extended_without_repeating_a_run(tmp_path):
    assert campaign(tmp_path, 1) == 0
    first = (tmp_path / "results/run-00001.json").stat().st_mtime_ns
    assert campaign(tmp_path, 80, "--jobs", "2") == 0
    assert (tmp_path / "results/run-00001.json").stat().st_mtime_ns == first
    found = totals(tmp_path)
    assert (found["format"], found["passed"], found["failures"]) == (1, True, [])
    assert found["crossings"] >= 80
    assert found["crossed_on_white"] > found["humans_led_on_white"]
    assert sum(found["faults"].values()) >= found["runs"]
    assert campaign(tmp_path, 80, seed=SEED + 1) == 2


def test_vehicles_collide_when_clearances_yield_to_nobody(tmp_path, monkeypatch):
    honest = Ledger.predecessors
    monkeypatch.setattr(Ledger, "predecessors", lambda *args: dict.fromkeys(honest(*args), ()))
    assert campaign(tmp_path, 400) == 1
    assert totals(tmp_path)["collisions"] > 0


def test_the_campaign_fails_without_the_reflex_and_its_scenario_repeats_the_failure(tmp_path, monkeypatch):
    def obey(_reflex, sensors, wanted_mps2):
        return Pedals(sensors.own.vehicle, round(sensors.t_s + STEP_S, 6), wanted_mps2, ())

    monkeypatch.setattr(Reflex, "pedals", obey)
    assert campaign(tmp_path / "all", 400) == 1
    found = totals(tmp_path / "all")
    assert found["collisions"] + found["red_entries"] > 0
    [failure] = found["failures"]
    assert main(["run", str(tmp_path / "all" / failure["scenario"]), "--out", str(tmp_path / "again")]) == 1
    assert json.loads((tmp_path / "again/summary.json").read_text())["findings"] == failure["findings"]


def test_a_run_that_raises_fails_the_campaign_also_when_it_is_resumed(tmp_path, monkeypatch):
    with monkeypatch.context() as broken:
        broken.setattr(Rsu, "receive", lambda *_: 1 / 0)
        assert campaign(tmp_path, 1) == 1
    assert campaign(tmp_path, 1) == 1
    [failure] = totals(tmp_path)["failures"]
    assert "ZeroDivisionError" in failure["causes"][0]
    assert (tmp_path / failure["scenario"]).exists()


@pytest.mark.parametrize(
    ("counts", "cause"),
    [
        ({"collisions": 2}, "collisions: 2"),
        ({"signal_violations": 1}, "broken signal rules: 1"),
        ({"signal_violations": 1, "red_entries": 1}, "entries on red: 1"),
        ({"left_over": 3}, "stranded vehicles: 3"),
        ({"pedestrians": {"left_over": 1}}, "stranded pedestrians: 1"),
        ({"node_errors": 1}, "exceptions in nodes: 1"),
    ],
)
def test_each_kind_of_harm_fails_a_run(counts, cause):
    safe = dict.fromkeys(("collisions", "signal_violations", "red_entries", "left_over", "node_errors"), 0)
    assert failures_in(safe | {"pedestrians": {"left_over": 0}} | counts) == [cause]


def test_the_draws_reach_every_fault_controller_and_site():
    drawn = [draws.draw(SEED, number, 180, "field") for number in range(120)]
    assert {fault.name for scenario, _ in drawn for fault in scenario.faults} == set(FAULTS) - {"run-red"}
    assert {scenario.setup.control.controller for scenario, _ in drawn} == set(CONTROLLERS) - {"site-plan"}
    assert {labels["site"] for _, labels in drawn} == set(draws.SITES)
    assert all(120 <= scenario.duration_s <= 240 for scenario, _ in drawn)


def test_a_longer_campaign_begins_with_the_same_runs():
    short = list(Campaign(SEED, 300, 180).trials())
    assert short == list(islice(Campaign(SEED, 50_000, 180).trials(), len(short)))
    assert short != list(Campaign(SEED + 1, 300, 180).trials())
