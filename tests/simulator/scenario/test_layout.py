"""The geometry is judged by points on the bodies' outlines, which shares nothing with how it is built."""

import math
from itertools import pairwise, permutations

import numpy as np
import pytest
from hypothesis import example, given, settings

from bus.errors import BadInput
from bus.settings import Vehicles
from bus.site import SiteMap
from simulator.scenario.approach import DIRECTIONS, Approach
from simulator.scenario.layout import build_site
from tests.layouts import PAPER_LAYOUT, layouts, paper_site

CAR = Vehicles()
CELL_M = 0.1


def foes(site):
    lanes = site.lanes
    return {
        a.name: {lanes[b].name for b in own}
        for a, own in zip(lanes, SiteMap(site).conflicting_lanes, strict=True)
    }


def at(path, s_m):
    along, east, north = np.array(path.points).T
    return np.interp(s_m, along, east) + 1j * np.interp(s_m, along, north)


def ground(path, s_m, car=CAR):
    """For each position, the grid cells under the two sides of the body."""
    front = at(path, s_m)[:, None]
    heading = front - at(path, s_m - car.length_m)[:, None]
    sides = [
        complex(-back, side * car.width_m / 2)
        for back in np.linspace(0, car.length_m, 60)
        for side in (-1, 1)
    ]
    ends = [
        complex(-back, side * car.width_m)
        for back in (0, car.length_m)
        for side in np.linspace(-0.5, 0.5, 25)
    ]
    points = (front + heading / abs(heading) * np.array(sides + ends)) / CELL_M
    return np.floor(points.real).astype(int) + 1000, np.floor(points.imag).astype(int) + 1000


def assert_conflicts_cover_all_contact(site, car):
    site_map = SiteMap(site)
    positions = [
        np.arange(bar_m - 6, path.box_exit_m + 12, 0.2)
        for path, bar_m in zip(site.paths, site_map.stop_bar_m, strict=True)
    ]
    cells = [ground(path, s_m, car) for path, s_m in zip(site.paths, positions, strict=True)]
    swept = [np.zeros((2000, 2000), dtype=bool) for _ in site.paths]
    for grid, own in zip(swept, cells, strict=True):
        grid[own] = True
    for own, other in permutations(range(len(site.paths)), 2):
        path, conflict = site.paths[own], site_map.conflicts[own].get(other)
        touching_m = positions[own][swept[other][cells[own]].any(axis=1)]
        if path.lane == site.paths[other].lane:
            assert conflict is None
        elif conflict is None:
            assert not touching_m.size
        else:
            assert own in site_map.conflicts[other]
            assert site_map.lane_of[own].approach != site_map.lane_of[other].approach
            assert conflict.merges == (path.exit == site.paths[other].exit)
            assert site_map.stop_bar_m[own] + 2 <= conflict.enter_m <= conflict.point_m <= conflict.leave_m
            assert conflict.leave_m <= path.box_exit_m + car.length_m
            assert all(touching_m > conflict.enter_m)
            assert conflict.merges or all(touching_m < conflict.leave_m)


def test_the_papers_site_has_the_nema_conflicts():
    site = paper_site()
    names = ["NBT", "NBL", "SBT", "SBL", "EBT", "EBL", "WBT", "WBL"]
    assert [lane.name for lane in site.lanes] == [path.name for path in site.paths] == names
    north_south, east_west = set(names[:4]), set(names[4:])
    for road, cross in ((north_south, east_west), (east_west, north_south)):
        for name in road:
            [opposing] = [other for other in road if other[0] != name[0] and other[2] != name[2]]
            assert foes(site)[name] == cross | {opposing}


def test_the_papers_site_has_the_papers_figures():
    site = paper_site()
    assert {(lane.stop_bar_m, lane.speed_limit_mps) for lane in site.lanes} == {(198.12, 12.954)}
    assert {path.box_speed_mps for path in site.paths} == {12.954}
    assert [(lane.min_active_s, lane.min_white_s) for lane in site.lanes[:2]] == [(12, 6), (4, 4)]
    assert at(site.paths[0], 198.12) == pytest.approx(3.66 - 11j, abs=0.05)


def test_two_throughs_meet_where_their_centre_lines_cross():
    site = paper_site()
    conflict = SiteMap(site).conflicts[0][4]
    assert at(site.paths[0], conflict.point_m) == pytest.approx(3.66 - 3.66j, abs=0.15)
    assert conflict.leave_m - conflict.enter_m == pytest.approx(CAR.length_m + CAR.width_m + 0.6, abs=0.5)


def test_opposing_dual_lefts_can_run_together():
    site = build_site(dict.fromkeys(DIRECTIONS, Approach(("L", "L", "T", "TR"))), CAR)
    assert not foes(site)["NBL2"] & {"SBL1", "SBL2"}


@settings(max_examples=40)
@given(layouts(max_lanes=5))
@example(PAPER_LAYOUT)
def test_vehicles_of_different_lanes_touch_only_inside_a_listed_conflict(layout):
    assert_conflicts_cover_all_contact(build_site(layout, CAR), CAR)


def test_the_largest_vehicles_get_room_too():
    van = Vehicles(length_m=8.0, width_m=2.6)
    assert_conflicts_cover_all_contact(
        build_site(dict.fromkeys(DIRECTIONS, Approach(("L", "LT", "TR", "R"))), van), van
    )


@given(layouts())
def test_paths_are_smooth_and_true_to_length_and_end_together(layout):
    site, ends = build_site(layout, CAR), {}
    for path in site.paths:
        steps = [(b[0] - a[0], complex(b[1] - a[1], b[2] - a[2])) for a, b in pairwise(path.points)]
        assert all(length == pytest.approx(abs(step), abs=1e-3) for length, step in steps)
        turns = [np.angle(b / a) for (_, a), (_, b) in pairwise(steps)]
        assert max(map(abs, turns)) < math.radians(5)
        assert math.degrees(sum(turns)) == pytest.approx({"L": 90, "T": 0, "R": -90}[path.turn], abs=0.01)
        assert path.length_m - path.box_exit_m == pytest.approx(60)
        assert path.box_speed_mps <= site.lanes[path.lane].speed_limit_mps
        assert ends.setdefault(path.exit, path.points[-1][1:]) == pytest.approx(path.points[-1][1:])
    assert len(set(ends.values())) == len(ends)
    assert len({path.name for path in site.paths}) == len(site.paths)


@pytest.mark.parametrize(
    ("layout", "cause"),
    [
        ({"NB": Approach(("T", "L")), "SB": Approach()}, "would cross"),
        ({"NB": Approach(("LT", "LT")), "SB": Approach()}, "would cross"),
        ({"NB": Approach(("T",)), "SB": Approach(("T",))}, "use 2 legs"),
        ({"NB": Approach()}, "two approaches"),
        ({"NB": Approach(("T",) * 8), "EB": Approach()}, "1 to 7"),
    ],
)
def test_a_layout_that_is_no_intersection_is_refused(layout, cause):
    with pytest.raises(BadInput, match=cause):
        build_site(layout, CAR)
