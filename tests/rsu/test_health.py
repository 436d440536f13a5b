from itertools import groupby

from bus.messages.cabinet import Lamp, Lamps, Mode, TickReport
from bus.messages.wire import Detection
from bus.node import Packet
from bus.settings import Setup
from rsu.head.node import Head
from rsu.node import Rsu
from tests.layouts import paper_site

SETUP = Setup(paper_site())


def modes(is_late, seconds):
    """Each mode of an RSU at an empty junction, and how long it lasted. A late tick ends at 0.45 s."""
    rsu, reports = Rsu(SETUP), []
    (lamps,) = Head(SETUP).wake(0.0)
    assert isinstance(lamps, Lamps) and lamps.faces[0].lamp == Lamp.RED
    rsu.receive(0.0, Packet("head", 0, 0.0, lamps))
    for tick in range(2 * seconds):
        t_s = tick / 2
        said = rsu.receive(t_s + 0.45 * is_late(t_s), Packet("sim", tick, t_s, Detection(t_s, ())))
        reports += [each.mode for each in said if isinstance(each, TickReport)]
    return [(mode, len(list(run)) / 2) for mode, run in groupby(reports)]


def test_overload_degrades_by_steps_and_recovers_by_itself():
    steps = [mode for mode, _ in modes(lambda t_s: 5 <= t_s < 15, 45)]
    assert steps == [Mode.WHITE, Mode.GREEN, Mode.ACTUATED, Mode.WHITE]


def test_a_late_tick_now_and_then_changes_nothing():
    assert modes(lambda t_s: t_s % 3 == 0, 30) == [(Mode.WHITE, 30)]


def test_each_relapse_earns_a_longer_rest():
    rests_s = [seconds for mode, seconds in modes(lambda t_s: t_s % 25 < 1.5, 75) if mode == Mode.GREEN]
    assert rests_s[0] < rests_s[1] < rests_s[2]
