"""Random intersections, for property tests."""

from functools import cache

from hypothesis import strategies as st

from bus.settings import Vehicles
from simulator.scenario.approach import DIRECTIONS, Approach, after_turn, opposite
from simulator.scenario.demand import movements
from simulator.scenario.document import Document, write
from simulator.scenario.layout import build_site

TURNS = "LTR"


@st.composite
def lane_uses(draw, turns, max_lanes):
    """Lanes from left to right that serve every one of these turns, with no paths that cross."""
    slots = [turn for turn in turns for _ in range(draw(st.integers(1, 3 if turn == "T" else 2)))]
    uses = [slots[0]]
    for turn in slots[1:]:
        if turn not in uses[-1] and (len(uses) == max_lanes or draw(st.booleans())):
            uses[-1] += turn
        elif len(uses) < max_lanes:
            uses.append(turn)
    return tuple(uses)


@st.composite
def layouts(draw, max_lanes=4):
    """Three or four legs, some one-way, as {direction: Approach}. Each is long enough to stop in."""
    missing = draw(st.sampled_from([None, None, None, *DIRECTIONS]))
    legs = [way for way in DIRECTIONS if way != missing]  # each named by the traffic that enters on it
    exit_only, entry_only = draw(st.permutations(legs))[:2]
    entries = [way for way in legs if way != exit_only or not draw(st.booleans())]
    exits = [opposite(way) for way in legs if way != entry_only or not draw(st.booleans())]
    layout = {}
    for way in entries:
        possible = [turn for turn in TURNS if after_turn(way, turn) in exits]
        banned = draw(st.sampled_from([None, None, *possible])) if len(possible) == len(TURNS) else None
        speed_mps = draw(st.integers(8, 18))
        layout[way] = Approach(
            lanes=draw(lane_uses([turn for turn in possible if turn != banned], max_lanes)),
            length_m=float(speed_mps * draw(st.integers(8, 14))),
            speed_mps=float(speed_mps),
            left_speed_mps=float(draw(st.integers(5, 9))),
            right_speed_mps=float(draw(st.integers(3, 7))),
        )
    return layout


def sites(max_lanes=4):
    return layouts(max_lanes).map(lambda layout: build_site(layout, Vehicles()))


def scenario_text(layout, movement_vph=150.0):
    """A scenario file for this layout, with the same flow on every movement."""
    volumes = dict.fromkeys(movements(build_site(layout, Vehicles())), (movement_vph,))
    document = Document(layout=layout, volumes=volumes)
    document.timing = document.timing._replace(max_wait_s=180.0)
    return write(document)


PAPER_LAYOUT = dict.fromkeys(DIRECTIONS, Approach())


@cache
def paper_site():
    return build_site(PAPER_LAYOUT, Vehicles())
