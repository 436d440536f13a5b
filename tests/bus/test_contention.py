"""The radio model against published curves, and what time slots do for a round."""

import math
from random import Random

import pytest

from bus.messages.air import Answer, Digest, Plan, Slot
from bus.messages.wire import Antenna, Antennas
from bus.net.backlog import Backlog
from bus.node import Packet
from bus.radio import airtime
from bus.radio.channel import Channel
from bus.radio.medium import Frame, Medium
from bus.radio.propagation import DELIVERY
from bus.settings import Radio, Setup
from tests.layouts import paper_site

DISTANCES_M = (100, 200, 300)


def highway(per_m, rate_hz, seconds):
    """The share of 190-byte broadcasts that arrive at each distance, on 2 km of road."""
    dice, medium = Random(1), Medium()
    places = [dice.uniform(-1000, 1000) for _ in range(round(2000 * per_m))]
    sends = sorted(
        ((beat + dice.random()) / rate_hz, place)
        for place in places
        for beat in range(round(seconds * rate_hz))
    )
    ended = []
    for at_s, place in sends:
        ended += medium.ended(at_s)
        medium.offer(
            Frame(None, str(place), complex(place), at_s, airtime.airtime_s(Radio(), 190), dice.randrange(16))
        )
    inner = [frame for frame in ended if abs(frame.place) < 400]
    return [
        DELIVERY["dsrc"](m)
        * sum(not f.collides_at(f.place + way * m) for f in inner for way in (1, -1))
        / 2
        / len(inner)
        for m in DISTANCES_M
    ]


@pytest.mark.parametrize(
    ("per_m", "rate_hz", "seconds", "published"),
    [(0.06, 10, 5, (0.96, 0.85, 0.30)), (0.12, 25, 1, (0.84, 0.53, 0.13))],
)
def test_broadcast_delivery_follows_the_published_curves(per_m, rate_hz, seconds, published):
    assert highway(per_m, rate_hz, seconds) == pytest.approx(published, abs=0.06)


def test_c_v2x_passes_through_its_published_points():
    assert [DELIVERY["c-v2x"](m) for m in DISTANCES_M] == pytest.approx([0.98, 0.97, 0.94])


def answers_heard(count, slots, reach_m=190):
    setup = Setup(paper_site(), radio=Radio(contention=True, slots=slots))
    air = Channel(setup.radio, 1, airtime.slot_s(setup))
    places = [1j**each * reach_m * (each + 1) / count for each in range(count)]
    antennas = tuple(Antenna(f"obu.{each}", each, at.real, at.imag) for each, at in enumerate(places))
    air.receive(0.0, Packet("sim", 1, 0.0, Antennas(0.0, antennas, False)))
    heard = []
    for each in range(count):
        answer = Answer(each, 0, 1, True, Plan(0, 0, b"ab" * 42), None, 0, 0, Slot(each, count))
        heard += air.receive(1.0, Packet(f"obu.{each}", 1, 1.0, answer))
    while air.wake_at < math.inf:
        heard += air.wake(air.wake_at)
    return len(heard)


def test_a_round_collides_with_itself_unless_its_answers_have_slots():
    assert answers_heard(55, slots=False) < 25
    assert answers_heard(55, slots=True) == 55


@pytest.mark.parametrize(("apart_m", "overlap"), [(200, False), (400, True)])
def test_senders_too_far_apart_to_sense_each_other_collide_between_them(apart_m, overlap):
    medium = Medium()
    for backoff, way in ((0, 1), (5, -1)):
        medium.offer(Frame(None, str(way), complex(way * apart_m / 2), 0.0, 400e-6, backoff))
    assert [frame.collides_at(0j) for frame in medium.ended(1.0)] == [overlap] * 2


def test_an_obu_gets_its_digests_in_order_when_it_is_called_or_the_tick_ends():
    backlog, serving = Backlog(), {"obu.1": 1, "obu.2": 2}
    assert not list(backlog.add(0.0, Digest(0, 1, (), (), ()), b"rows", serving, serving))
    call = backlog.add(0.01, Digest(0, 1, (), (), (2,)), b"call", serving, serving)
    assert list(call) == [("obu.2", b"rows"), ("obu.2", b"call")] and backlog.due_s == 0.15
    assert backlog.drain() == [("obu.1", b"rows"), ("obu.1", b"call")] and not backlog.drain()
