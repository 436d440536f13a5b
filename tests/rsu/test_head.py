import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from structlog.testing import capture_logs

from bus.errors import BadInput
from bus.messages.cabinet import Command, Lamp, Lamps
from bus.node import Packet
from rsu.head.latch import FileLatch, MemoryLatch
from rsu.head.node import Head
from tests.rsu.junction import LANE, PAPER, lamps

RED, YELLOW, GREEN, WHITE, FLASH, PERMISSIVE = Lamp
ALL_FLASH = (FLASH,) * 8


class Cabinet:
    """A head, and all that it has announced."""

    def __init__(self, latch=None, start_s=0.0, setup=PAPER):
        self.head, self.now = Head(setup, latch), start_s
        self.sent = list(self.head.wake(start_s))

    def wait(self, until_s):
        while self.head.wake_at <= until_s:
            self.sent += self.head.wake(self.head.wake_at)
        self.now = until_s
        return self

    def send(self, message):
        answer = self.head.receive(self.now, Packet("rsu", 0, self.now, message))
        self.sent += answer
        return answer

    def command(self, seconds, shown=None, **lit):
        for _ in range(round(seconds * 2)):
            self.send(Command(self.now + 0.5, shown or lamps(**lit)))
            self.wait(self.now + 0.5)
        return self

    @property
    def showing(self):
        return tuple(face.lamp for face in self.sent[-1].faces)

    def changes(self, lane):
        return sorted(
            {(f.since_s, f.lamp) for sent in self.sent if (f := sent.faces[LANE[lane]]).since_s >= 0}
        )


def test_traffic_gets_its_first_green_at_once():
    cabinet = Cabinet()
    assert (cabinet.sent[0].from_s, cabinet.showing) == (0.0, lamps())
    assert cabinet.command(0.5, NBT=GREEN).changes("NBT") == [(0.5, GREEN)]


def test_a_head_that_starts_in_mid_run_flashes():
    cabinet = Cabinet(start_s=30.2)
    assert (cabinet.sent[0].from_s, cabinet.showing) == (30.5, ALL_FLASH)


def test_a_head_first_woken_by_a_command_in_mid_run_flashes():
    answer = Head(PAPER).receive(30.0, Packet("rsu", 0, 30.0, Command(30.5, lamps(NBT=GREEN))))
    assert [{face.lamp for face in sent.faces} for sent in answer] == [{FLASH}]


def test_a_head_that_stalled_does_not_resume_its_green():
    cabinet = Cabinet().command(5, NBT=GREEN)
    cabinet.now = 6.5
    assert cabinet.command(1, NBT=GREEN).changes("NBT") == [(0.5, GREEN), (7.0, FLASH)]


@pytest.mark.parametrize(("now", "from_s"), [(0.41, 0.5), (0.1, 0.0), (0.1, 1.0), (0.1, 2.5), (0.1, 0.3)])
def test_a_late_or_mistimed_command_is_ignored(now, from_s):
    cabinet = Cabinet()
    cabinet.now = now
    cabinet.send(Command(from_s, lamps(NBT=GREEN)))
    assert cabinet.wait(1.5).changes("NBT") == []


def test_other_messages_and_early_wakes_change_nothing():
    cabinet = Cabinet()
    assert cabinet.send(Lamps(0.5, ())) == cabinet.head.wake(0.2) == []


def test_a_command_from_stale_lamps_is_ignored_and_does_not_latch():
    cabinet = Cabinet().command(0.5, NBT=GREEN)
    assert cabinet.send(Command(1.0, lamps(), basis_s=0.0)) == []
    assert cabinet.wait(1.0).showing == lamps(NBT=GREEN)


def test_white_ends_with_the_first_missing_command():
    cabinet = Cabinet().command(10, NBT=WHITE).wait(10.5)
    assert cabinet.changes("NBT") == [(0.5, WHITE), (10.5, YELLOW)]


def test_a_leased_white_still_serves_its_minimum_times():
    assert Cabinet().command(5.5, NBT=WHITE).wait(7).changes("NBT")[-1] == (6.5, YELLOW)
    after_green = Cabinet().command(2, NBT=GREEN).command(9.5, NBT=WHITE).wait(13)
    assert after_green.changes("NBT")[-1] == (12.5, YELLOW)


def test_the_head_times_a_yellow_to_red_itself():
    cabinet = Cabinet().command(12, NBT=GREEN).command(3, NBT=YELLOW).wait(16.5)
    assert cabinet.changes("NBT") == [(0.5, GREEN), (12.5, YELLOW), (16.5, RED)]


@pytest.mark.parametrize("commanded_s", [59.5, 60.5])
def test_a_green_ends_at_its_maximum_with_or_without_commands(commanded_s):
    assert Cabinet().command(commanded_s, NBT=GREEN).wait(61).changes("NBT")[1] == (60.5, YELLOW)


def test_two_silent_seconds_bring_a_flash_that_only_all_red_ends():
    with capture_logs() as logs:
        cabinet = (
            Cabinet().command(5, NBT=GREEN).wait(20).command(2, NBT=GREEN).command(1, ALL_FLASH).command(1)
        )
    assert cabinet.changes("NBT") == [(0.5, GREEN), (7.0, FLASH), (23.5, RED)]
    assert not any(sent.latch for sent in cabinet.sent)
    assert [log["cause"] for log in logs] == ["commanded", "no command for 2 s", "commanded"]


def test_a_flash_covers_every_lane_and_lasts_four_seconds():
    assert Cabinet().command(0.5, NBT=FLASH).command(6).changes("EBT") == [(0.5, FLASH), (4.5, RED)]


@pytest.mark.parametrize("shown", [lamps(NBT=GREEN, EBT=GREEN), lamps()[:7], (*lamps(), GREEN)])
def test_an_offending_state_is_never_shown(shown):
    cabinet = Cabinet().command(1, shown).command(10)
    assert cabinet.changes("NBT") == [(0.5, FLASH)]
    assert cabinet.sent[-1].latch


@pytest.mark.parametrize("on_disk", [True, False])
def test_a_trip_outlasts_a_restart_until_it_is_reset(tmp_path, on_disk):
    memory = MemoryLatch()

    def latch():
        return FileLatch(tmp_path / "state" / "latch.json") if on_disk else memory

    Cabinet(latch()).command(1, NBT=GREEN, EBT=WHITE)
    restarted = Cabinet(latch()).command(10)
    assert restarted.changes("NBT") == [(0.0, FLASH)]
    assert latch().reset() == restarted.sent[-1].latch == "green on NBT against white on EBT"
    assert restarted.command(2).command(1, NBT=GREEN).changes("NBT")[1:] == [(10.5, RED), (12.5, GREEN)]
    assert latch().reset() == ""


@pytest.mark.parametrize(
    "content", [b"", b"\xff\0{", b"[" * 5000, b'{"format": 2, "cause": "x"}', b'{"format": 1, "cause": ""}']
)
def test_an_unreadable_latch_counts_as_a_trip(tmp_path, content):
    (tmp_path / "latch").write_bytes(content)
    assert "unreadable" in Cabinet(FileLatch(tmp_path / "latch")).sent[0].latch


def test_a_latch_that_cannot_be_removed_says_so(tmp_path):
    with pytest.raises(BadInput, match="cannot reset the latch"):
        FileLatch(tmp_path).reset()


def test_a_trip_that_cannot_be_stored_holds_and_is_stored_later(tmp_path):
    (tmp_path / "latch.new").mkdir()
    cabinet = Cabinet(FileLatch(tmp_path / "latch")).command(1, NBT=GREEN, EBT=GREEN).command(10)
    assert cabinet.showing == ALL_FLASH
    (tmp_path / "latch.new").rmdir()
    assert cabinet.command(5).showing == ALL_FLASH
    assert json.loads((tmp_path / "latch").read_text()) == {"format": 1, "cause": cabinet.sent[-1].latch}


@given(st.lists(st.tuples(st.floats(0, 3), st.integers(-1, 3), st.sampled_from(Lamp), st.sampled_from(Lamp))))
def test_whatever_is_commanded_each_tick_is_announced_once_and_without_conflict(commands):
    cabinet = Cabinet()
    for pause_s, ticks_ahead, north, east in commands:
        cabinet.wait(cabinet.now + pause_s)
        cabinet.send(Command(cabinet.now // 0.5 / 2 + ticks_ahead / 2, lamps(NBT=north, EBT=east)))
    assert [sent.from_s for sent in cabinet.sent] == [tick / 2 for tick in range(len(cabinet.sent))]
    for sent in cabinet.sent:
        pair = [sent.faces[LANE[lane]].lamp for lane in ("NBT", "EBT")]
        assert GREEN not in pair or RED in pair
