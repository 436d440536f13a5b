import pytest

from bus.messages.air import REFRESH_TICKS, Plan, Row, Standing, Vote
from bus.settings import Timing
from rsu.relay import Relay

CRUISE = (1000).to_bytes(2, "little")  # 5 m a tick


def platoon(tick, size=8):
    def row(n):
        plan = Plan(0, (20 - n) * 1000, CRUISE)
        return Row(n, 0, plan.s_cm + 500 * tick, 1000, n - 1 or None, Standing.WAITING, None, (), plan, None)

    return {n: row(n) for n in range(1, size + 1)}


def send(relay, tick, rows):
    news = relay.news(tick, rows)
    relay.note(tick, news)
    return [row.vehicle for row in news]


@pytest.fixture
def relay():
    relay = Relay(Timing())
    assert send(relay, 0, platoon(0)) == list(range(1, 9))
    return relay


def test_vehicles_that_keep_to_their_plans_are_only_refreshed(relay):
    sent = [len(send(relay, tick, platoon(tick))) for tick in range(1, REFRESH_TICKS + 1)]
    assert sent == [0] * (REFRESH_TICKS - 1) + [8]


@pytest.mark.parametrize(
    "change",
    [
        {"s_cm": 17_520},
        {"ahead": None},
        {"standing": Standing.LISTED},
        {"tail": 4},
        {"after": (90,)},
        {"plan": Plan(1, 17_500, CRUISE)},
        {"vote": Vote(0, 1, 0, 0, 0)},
    ],
    ids=lambda change: next(iter(change)),
)
def test_any_change_is_sent_at_once(relay, change):
    rows = platoon(1)
    assert send(relay, 1, rows | {3: rows[3]._replace(**change)}) == [3]


def test_a_newcomer_is_told_of_those_whom_it_predicts(relay):
    assert send(relay, 1, platoon(1, size=9)) == [5, 6, 7, 8, 9]
