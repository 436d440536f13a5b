import math

import pytest

from bus import codec
from bus.clock import Clock
from bus.member import Member
from bus.messages.air import Answer
from bus.messages.cabinet import Command, Lamp
from bus.messages.session import Hello, Welcome
from bus.messages.wire import Detection
from bus.node import Packet
from bus.settings import Setup
from bus.station import Station
from tests.layouts import paper_site

SETUP = Setup(paper_site())


class Ear:
    """Notes when it hears anything, and chokes on vehicle 13."""

    wake_at = math.inf

    def __init__(self, setup=None):
        self.heard = []

    def receive(self, now, packet):
        if getattr(packet.message, "vehicle", None) == 13:
            raise ZeroDivisionError
        self.heard.append(now)
        return ()

    def wake(self, now):
        raise ZeroDivisionError


def answer(serial, sent_s, sender="obu.1", vehicle=1):
    return Packet(sender, serial, sent_s, Answer(vehicle, 0, 1, True, None, None, 0))


@pytest.fixture
def rsu():
    return Station("rsu", Ear(), strict=False)


@pytest.mark.parametrize(
    ("packet", "cause"),
    [
        (answer(1, 9.5), "stale"),
        (answer(1, 12.0), "future"),
        (answer(1, 10.0, sender="head"), "forbidden"),
        (Packet("obu.1", 1, 10.0, Detection(10.0, ())), "forbidden"),
        (Packet("rsu", 1, 10.0, Command(10.0, (Lamp.RED,) * 8)), "forbidden"),
    ],
)
def test_what_is_late_early_or_from_the_wrong_role_is_dropped_and_counted(rsu, packet, cause):
    rsu.receive(10.0, packet)
    assert (rsu.node.heard, rsu.drops) == ([], {cause: 1})


def test_a_replayed_packet_never_gets_in_however_long_it_is_held(rsu):
    rsu.receive(9.1, answer(1, 9.1))
    for step in range(100):
        rsu.receive(10.0 + step / 20, answer(2, 10.0))
    assert rsu.node.heard == [9.1, 10.0]
    assert rsu.drops["replayed"] + rsu.drops["stale"] == 99


def test_reordered_packets_and_a_restarted_sender_get_in(rsu):
    for serial, sent_s in [(2, 10.01), (1, 10.0), (1, 10.2), (2, 10.21)]:
        rsu.receive(10.25, answer(serial, sent_s))
    assert len(rsu.node.heard) == 4


def test_a_flood_is_cut_off_without_silencing_the_others(rsu):
    for serial in range(1000):
        rsu.receive(10.0, answer(serial, 10.0))
    rsu.receive(10.0, answer(1, 10.0, sender="obu.2"))
    assert (len(rsu.node.heard), rsu.drops) == (201, {"flood": 800})


@pytest.mark.parametrize(("key", "gets_in"), [("obu.pi", True), ("obu.p", False), ("obu.other", False)])
def test_a_key_speaks_only_for_its_own_nodes(rsu, key, gets_in):
    frame = codec.encode(answer(1, 10.0, sender="obu.pi.2"))
    assert (rsu.open(frame, "air", key) is not None) == gets_in


def test_detection_cannot_come_by_air(rsu):
    assert rsu.open(codec.encode(Packet("sim", 1, 10.0, Detection(10.0, ()))), "air") is None


def test_one_bad_message_does_not_stop_a_daemon_however_often_it_comes(rsu):
    for serial in range(0, 10, 2):
        rsu.receive(10.0, answer(serial, 10.0, vehicle=13))
        rsu.receive(10.0, answer(serial + 1, 10.0))
    assert (len(rsu.node.heard), rsu.drops) == (5, {"error": 5})


def test_a_failing_alarm_does_not_spin(rsu):
    rsu.node.wake_at = 10.0
    rsu.wake(10.0)
    assert rsu.wake_at == pytest.approx(10.1)


def test_an_inline_run_hides_no_exception():
    with pytest.raises(ZeroDivisionError):
        Station("rsu", Ear(), strict=True).receive(10.0, answer(1, 10.0, vehicle=13))


def greet(member, local_s, run_s, trip_s=0.002):
    (hello,) = member.wake(local_s)
    welcome = Welcome("rsu", hello.local_s, SETUP if hello.needs_setup else None)
    return member.receive(local_s + trip_s, Packet("sim", round(local_s), run_s + trip_s / 2, welcome))


@pytest.mark.parametrize("local_s", [3.0, 302.0, 1.7e9])
def test_a_node_that_starts_late_on_any_clock_gets_the_runs_time(local_s):
    member = Member("rsu", Ear, "wall", local_s)
    (ready,) = greet(member, local_s, run_s=300.0)
    member.receive(local_s + 0.5, answer(1, 300.5))
    assert isinstance(ready, Hello) and not ready.needs_setup
    assert member.node.heard == [pytest.approx(300.5, abs=1e-3)]


def test_a_node_does_not_start_on_a_clock_too_vague_for_its_deadlines():
    member = Member("rsu", Ear, "wall", 0.0)
    greet(member, 0.0, run_s=300.0, trip_s=0.3)
    assert not member.joined
    greet(member, 1.0, run_s=301.0)
    assert member.joined


def test_a_restarted_simulator_gets_a_fresh_node():
    member = Member("rsu", Ear, "wall", 0.0)
    greet(member, 0.0, run_s=300.0)
    first = member.node
    greet(member, 5.0, run_s=305.0)
    assert member.node is first
    greet(member, 10.0, run_s=-1.0)
    greet(member, 11.0, run_s=0.0)
    assert member.joined and member.node is not first


def test_a_node_whose_clock_is_two_seconds_off_acts_on_nothing_until_it_is_right():
    member = Member("rsu", Ear, "wall", 0.0)
    greet(member, 0.0, run_s=0.0)
    member.skew(True)
    greet(member, 1.0, run_s=1.0)
    member.receive(1.5, answer(1, 1.5))
    member.skew(False)
    member.receive(2.0, answer(2, 2.0))
    assert (member.node.heard, member.drops) == ([pytest.approx(2.0)], {"stale": 1})


def test_the_clocks_error_covers_lopsided_trips_and_drift():
    clock = Clock()
    for second in range(600):
        up_s, down_s = 0.001 + 0.03 * (second % 7 > 0), 0.001
        assert not clock.observe(second, (second + up_s) * (1 + 5e-5) + 40, second + up_s + down_s)
        assert abs(clock.offset_s - (40 + 5e-5 * second)) <= clock.error_s < 0.002
