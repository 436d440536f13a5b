"""Nothing with traffic in it is dropped, or counted as a car, without a word."""

import json

import pytest

from simulator.scenario.load import load_scenario
from tests.whitephase.counts.test_counts import as_csv, as_xlsx
from whitephase.cli import main

TIMES = ("08:00", "08:15", "08:30", "08:45")
WAYS = ("NB", "SB", "EB", "WB")


@pytest.fixture
def read(tmp_path, capsys):
    def call(data, name="count.csv"):
        (tmp_path / name).write_bytes(data)
        assert main(["counts", str(tmp_path / name), "--json", "--out", str(tmp_path / "site.toml")]) == 0
        return json.loads(capsys.readouterr().out), load_scenario(tmp_path / "site.toml")

    return call


def columns(count, *more):
    return [
        ["Time", *(f"{way} Thru" for way in WAYS), *more],
        *([time, *[count] * (4 + len(more))] for time in TIMES),
    ]


def by_class(**counts):
    rows = [
        [time, name, way, "Thru", count] for time in TIMES for way in WAYS for name, count in counts.items()
    ]
    return as_csv([["Time", "Class", "Approach", "Turn", "Volume"], *rows])


def test_a_sheet_for_each_class_is_added_up(read):
    book = as_xlsx([["Notes"]], ("Cars", columns(45)), ("Trucks", columns(5)), ("Bicycles", columns(3)))
    result, scenario = read(book, "count.xlsx")
    assert result["volumes"]["NBT"] == 200
    assert 48 in result["left_out"].values()
    assert any(each.vehicle_class for each in scenario.arrivals)


def test_a_heavy_flag_is_no_repeated_row(read):
    rows = [
        [time, way, "Thru", flag, count]
        for time in TIMES
        for way in WAYS
        for flag, count in (("false", 30), ("true", 2))
    ]
    result, _ = read(as_csv([["Time", "Direction", "Movement", "Heavy Vehicle", "Volume"], *rows]))
    assert result["volumes"]["EBT"] == 128


def test_an_unknown_class_is_named_with_its_total(read):
    result, _ = read(by_class(Cars=40, Karren=7))
    assert result["volumes"]["NBT"] == 160
    assert [total for name, total in result["left_out"].items() if "Karren" in name] == [112]


def test_an_unknown_turn_is_named_with_its_total(read):
    result, _ = read(as_csv(columns(20, "EB Bypass")))
    assert [total for name, total in result["left_out"].items() if "Bypass" in name] == [80]


def test_counted_pedestrians_get_crosswalks(read):
    _, scenario = read(by_class(Cars=40, Pedestrians=5))
    assert sorted(each.name for each in scenario.setup.site.crosswalks) == ["E", "N", "S", "W"]
