import json
import xml.etree.ElementTree as ET

import numpy as np
import pytest

from simulator.measures import stored
from simulator.measures.measure import measure_run
from simulator.measures.ride import count_stops, fuel_ml
from tests.layouts import paper_site
from tests.simulator.plant.street import GREEN, LIMIT_MPS, RED, WHITE, Street, cruise, scripted
from whitephase.cli import main


def measured(folder, arrivals, lamps, pilot=cruise):
    Street(arrivals, lamps, pilot, out_dir=folder).summary()
    return json.loads((folder / "measures.json").read_text())


def pedals(vehicle, *spells):
    """A pilot that cruises, except for that vehicle's spells of (from_s, until_s, acceleration)."""

    def pilot(sensors):
        from_s = sensors.t_s + 0.1 + 1e-6
        mine = sensors.own.vehicle == vehicle
        return sum(accel_mps2 for start_s, end_s, accel_mps2 in spells if mine and start_s <= from_s < end_s)

    return pilot


def test_shuffling_in_a_queue_is_one_stop():
    assert count_stops(np.array([9, 0, 1, 0, 1.5, 0, 9.0])) == 1
    assert count_stops(np.array([9, 0, 5, 0, 9, 1, 9.0])) == 2


def test_fuel_follows_the_polynomial_and_braking_earns_nothing_back():
    assert fuel_ml(np.full(101, 10.0), 0) == pytest.approx(10 * (0.1569 + 0.245 - 0.07415 + 0.05975))
    assert fuel_ml(np.zeros(11), outside_s=9) == pytest.approx(1.569)
    speeding_up = np.linspace(0, 10, 51)
    extra_ml = 0.07224 * 10 + 0.09681 * 10**2 / 2 + 0.001075 * 10**3 / 3
    assert fuel_ml(speeding_up, 0) - fuel_ml(speeding_up[::-1], 0) == pytest.approx(extra_ml, rel=1e-3)


def test_comfort_is_by_kind_and_leaves_out_the_zeros(tmp_path):
    lamps = scripted(NBT=GREEN, SBT={0: RED, 25: GREEN})
    measures = measured(
        tmp_path, [(0, "NBT", "cav"), (0, "SBT", "chv")], lamps, pedals(1, (2, 4, -2), (6, 10, 1))
    )
    cav = measures["by_kind"]["cav"]
    assert cav["deceleration_mps2"] == {"mean": -2, "sd": 0, "samples": 4}
    assert cav["acceleration_mps2"] == {"mean": 1, "sd": 0, "samples": 8}
    assert cav["positive_jerk_mps3"] == {"mean": 3, "sd": 1, "samples": 2}
    stops = [rides["stops_per_vehicle"] for rides in (cav, measures["by_kind"]["chv"], measures["all"])]
    assert stops == [0, 1, 0.5]


def test_rear_end_time_to_collision_is_the_gap_over_the_closing_speed(tmp_path):
    arrivals = [(0, "NBT", "cav"), (1, "NBT", "cav")]
    measures = measured(tmp_path, arrivals, scripted(NBT=GREEN), pedals(1, (2, 3, -5), (3, 5, 2.5)))
    rear_end = measures["time_to_collision"]["rear_end"]
    assert (rear_end["pairs"], rear_end["under_threshold"]) == (1, 1)
    closing_mps = 5 - 2.5 * np.arange(0, 2, 0.1)
    gap_m = LIMIT_MPS - 3.9624 - 2.5 - (25 - closing_mps**2) / 5
    assert rear_end["min_s"] == pytest.approx(min(gap_m / closing_mps), abs=0.01)


@pytest.mark.parametrize(("brakes_s", "conflicts"), [(11.0, 0), (15.0, 1)])
def test_a_collision_course_is_a_crossing_conflict_only_if_it_is_left_late(tmp_path, brakes_s, conflicts):
    arrivals = [(0, "EBT", "cav"), (0.6, "NBT", "cav")]
    pilot = pedals(2, (brakes_s, brakes_s + 1, -8), (brakes_s + 1.5, brakes_s + 4, 3))
    crossing = measured(tmp_path, arrivals, scripted(others=WHITE), pilot)["time_to_collision"]["crossing"]
    assert crossing["under_threshold"] == conflicts
    assert all(1.0 < worst["value_s"] < 1.5 for worst in crossing["worst"])


def test_post_encroachment_runs_from_one_tail_to_the_next_front(tmp_path):
    measures = measured(tmp_path, [(0, "EBT", "cav"), (3, "NBT", "cav")], scripted(others=WHITE))
    site = paper_site()
    zones = {(site.paths[zone.path].name, site.paths[zone.other].name): zone for zone in site.conflicts}
    expected_s = 3 + (zones["NBT", "EBT"].enter_m - zones["EBT", "NBT"].leave_m) / LIMIT_MPS
    assert measures["post_encroachment"]["min_s"] == pytest.approx(expected_s, abs=0.01)


def test_the_measures_do_not_depend_on_how_the_trace_is_batched(tmp_path, monkeypatch):
    arrivals = [(2.0 * place, lane, "chv") for place in range(4) for lane in ("NBT", "SBT")]
    whole = measured(tmp_path, arrivals, scripted(NBT={0: RED, 22: GREEN}, SBT=GREEN))
    monkeypatch.setattr(stored, "_BATCH_ROWS", 97)
    assert {"format": 1} | measure_run(tmp_path) == whole


def test_an_empty_run_has_empty_measures(tmp_path):
    assert measured(tmp_path, [], scripted())["time_to_collision"]["rear_end"]["min_s"] is None


def test_the_export_holds_every_row_of_the_trace_and_overwrites_nothing(tmp_path, capsys):
    run, fcd = tmp_path / "run", tmp_path / "out.xml"
    measured(run, [(1, "EBT", "cav"), (2, "WBT", "hv")], scripted(EBT=GREEN, WBT=GREEN))
    assert main(["export", str(run), "--fcd", str(fcd)]) == 0
    steps = ET.parse(fcd).getroot()
    keys = ("id", "pos", "speed", "x", "y", "angle")
    exported = [
        [float(step.get("time")), *(float(car.get(key)) for key in keys)] for step in steps for car in step
    ]
    assert exported == np.loadtxt(run / "trajectories.csv", delimiter=",", skiprows=1).tolist()
    assert (steps[0].get("time"), steps[20][1].get("type")) == ("0.00", "hv")
    assert main(["export", str(run), "--fcd", str(fcd)]) == 2
    assert "already exists" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["site.json", "routes.csv", "vehicles.csv", "trajectories.csv"])
@pytest.mark.parametrize("damage", ["gone", "cut", "emptied"])
def test_a_damaged_folder_is_named_and_leaves_no_export(tmp_path, capsys, name, damage):
    run, fcd = tmp_path / "run", tmp_path / "out.xml"
    measured(run, [(0, "EBT", "hv")], scripted(EBT=GREEN))
    text = (run / name).read_text()
    (run / name).unlink()
    if damage != "gone":
        (run / name).write_text(text[: -30 if len(text) > 30 else -3] if damage == "cut" else "")
    assert main(["export", str(run), "--fcd", str(fcd)]) == 2
    assert name in capsys.readouterr().err
    assert not fcd.exists()
