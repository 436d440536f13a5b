import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bus.messages.cabinet import Lamp
from rsu.rules import Gate
from tests.rsu.junction import PAPER, SITES, Junction, lamps
from tests.rsu.signal_checker import broken_rules

RED, YELLOW, GREEN, WHITE, _, *_ = Lamp


@settings(max_examples=30)
@given(
    st.sampled_from(sorted(SITES)), st.integers(0, 2**32), st.sampled_from([0.005, 0.05, 0.5]), st.booleans()
)
def test_random_wishes_and_gates_never_trip_the_monitor_or_break_a_rule(site, seed, restlessness, unled):
    chance, junction = random.Random(seed), Junction(None, SITES[site])
    wishes = [RED] * len(junction.lanes)
    for _ in range(300):
        wishes = [chance.choice([RED, GREEN, WHITE]) if chance.random() < restlessness else w for w in wishes]
        gates = [
            Gate(chance.random() < 0.7, chance.random() < 0.7, not unled or chance.random() < 0.97)
            for _ in wishes
        ]
        junction.show(wishes, gates)
    record = [[face.lamp for face in faces] for faces in junction.history]
    # An unled driver ends a white whatever its minimum.
    assert broken_rules(junction.setup, record, 0.5, min_white=not unled) == []


@pytest.mark.parametrize(
    ("rule", "north", "east"),
    [
        ("(14)", "GGGGGG", "RRRRRW"),
        ("(15)", "GGWWWYY", "RRRRRRR"),
        ("(16)", "WWYYR", "RRRRR"),
        ("(17)", "G" * 31, "R" * 31),
        ("(18)", "GGGGGGYR", "RRRRRRRR"),
        ("(19)", "GGGGGGR", "RRRRRRR"),
        ("(21)", "GGGGGGYYR", "RRRRRRRRG"),
        ("(22)", "GGW", "RRW"),
        ("(22)", "GGGGGGYYR", "RRRRRRRRW"),
    ],
)
def test_the_checker_notices_each_broken_rule(rule, north, east):
    lamp = dict(zip("RYGW", Lamp, strict=False))
    record = [lamps(NBT=lamp[n], EBT=lamp[e]) for n, e in zip(north, east, strict=True)]
    assert any(rule in fault for fault in broken_rules(PAPER, record, 2.0))
