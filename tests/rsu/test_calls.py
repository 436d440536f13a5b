from bus.messages.air import Agreement, Answer, Digest
from bus.messages.wire import Detection, Sighting
from bus.node import Packet
from bus.settings import Setup
from rsu.head.node import Head
from rsu.node import Rsu
from tests.layouts import paper_site

SETUP = Setup(paper_site())
CAV = 7


def ticks(answers, count):
    """Each tick's calls to a lone CAV, and its time to agreement. `answers(tick, call)` is the radio."""
    rsu, found = Rsu(SETUP), []
    rsu.receive(0.0, Packet("head", 0, 0.0, *Head(SETUP).wake(0.0)))
    for tick in range(count):
        now = due_s = tick / 2
        seen = Detection(now, (Sighting(CAV, 0, 20.0, 0.0, 0.0),))
        said = [*rsu.receive(now, Packet("sim", tick, now, seen))]
        while not any(isinstance(each, Agreement) for each in said):
            if answers(tick, sum(isinstance(each, Digest) for each in said)):
                answer = Answer(CAV, tick, said[-1].round, True, None, None, 0)
                said += rsu.receive(now, Packet("obu.7", tick, now, answer))
            else:
                now = rsu.wake_at
                said += rsu.wake(now)
        found.append((sum(isinstance(each, Digest) and CAV in each.called for each in said), now - due_s))
    return found


def test_a_cav_is_called_again_within_milliseconds_until_it_answers():
    calls, took_s = zip(*ticks(lambda tick, call: tick == 0 or call == 5, 6), strict=True)
    assert calls == (1, 5, 5, 5, 5, 5) and max(took_s) < 0.08


def test_a_dead_cav_costs_no_deadline_and_is_soon_not_waited_for():
    calls, took_s = zip(*ticks(lambda tick, _: tick == 0, 7), strict=True)
    assert min(calls[1:4]) > 10 and calls[4:] == (1, 1, 1)
    assert max(took_s) < SETUP.timing.deadline_s
    assert took_s[4:] == (0, 0, 0)
