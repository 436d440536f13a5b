"""The links on real ZeroMQ sockets, ipc and loopback, with every end driven from the test's own thread."""

import shutil
import socket
import tempfile
from contextlib import ExitStack
from pathlib import Path
from time import monotonic

import msgpack
import pytest
import zmq

from bus import codec
from bus.errors import BadInput
from bus.member import Unbuilt, rss_mb
from bus.messages.air import Answer, Digest, Preempt, Slot
from bus.messages.cabinet import Command, Lamp
from bus.messages.session import Hello, Welcome
from bus.messages.wire import Antenna, Antennas
from bus.net import keys
from bus.net.address import Address
from bus.net.links import Links
from bus.net.spoke import connect
from bus.net.tap import Tap
from bus.node import Packet
from bus.radio.channel import Channel
from bus.settings import Radio
from bus.station import Station

HELLO = Hello(0.0, 1, "board", True)


class Bench:
    def __init__(self, address, stack):
        self.address, self.stack = address, stack
        self.stations, self.links, self.heard = {}, {}, {}

    def add(self, name, key=None, node=None):
        self.stations[name] = Station(name, node or Unbuilt(), strict=True)
        self.links[name] = self.stack.enter_context(Links(self.stations[name], self.address, key))
        self.heard[name] = []

    def raw(self, kind, way, key=None):
        context = zmq.Context()
        self.stack.callback(context.destroy, linger=0)
        peer = context.socket(kind)
        self.stack.callback(peer.close, linger=0)
        connect(peer, self.address, "wire", way, key)
        return peer

    def say(self, name, *messages):
        for message in messages:
            self.links[name].send(self.stations[name].post(monotonic(), message))

    def until(self, done, keep=lambda: None):
        """Repeats `keep`, because what is sent before a subscription has arrived is lost."""
        deadline_s = monotonic() + 20
        while not done():
            assert monotonic() < deadline_s, "it never happened"
            keep()
            for name, links in self.links.items():
                for packet, _ in links.receive(monotonic() + 0.005):
                    self.heard[name].append(packet)
                    self.say(name, *self.stations[name].receive(monotonic(), packet))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1] % 10_000 + 20_000  # below those that the kernel hands out


@pytest.fixture(params=["ipc", "tcp"])
def bench(request):
    folder = Path(tempfile.mkdtemp(dir="/tmp"))
    address = Address(folder) if request.param == "ipc" else Address(None, "127.0.0.1", free_port())
    with ExitStack() as stack:
        yield Bench(address, stack)
    assert not list(folder.iterdir())
    shutil.rmtree(folder)


@pytest.fixture
def key(tmp_path):
    keys.issue(tmp_path, ["obu.a", "obu.b", "tap.view"])
    return lambda name: keys.load_key(tmp_path / f"{name}.key")


def test_a_node_out_of_range_receives_nothing(bench):
    air = Channel(Radio(), seed=1)
    bench.add("bus", node=air)
    for name in ("rsu", "obu.1", "obu.10"):
        bench.add(name)

    def broadcast(tick, far_m):
        antennas = (Antenna("obu.1", 1, far_m, 0.0), Antenna("obu.10", 10, 50.0, 0.0))
        air.receive(0.0, Packet("sim", 1, 0.0, Antennas(0.0, antennas, False)))
        bench.say("rsu", Digest(tick, 1, (), (), ()))

    def ticks(name):
        return [packet.message.tick for packet in bench.heard[name]]

    bench.until(lambda: ticks("obu.1") and ticks("obu.10"), lambda: broadcast(1, 300.0))
    bench.until(lambda: ticks("obu.10").count(2) >= 5, lambda: broadcast(2, 310.0))
    bench.until(lambda: 3 in ticks("obu.10"), lambda: broadcast(3, 310.0))
    bench.until(lambda: 4 in ticks("obu.1"), lambda: broadcast(4, 300.0))
    assert 2 not in ticks("obu.1")


def test_a_second_hub_cannot_take_an_address(bench):
    bench.add("sim")
    with pytest.raises(BadInput, match="another sim"):
        Links(Station("sim", Unbuilt(), strict=True), bench.address)
    bench.add("rsu")
    bench.until(lambda: bench.heard["sim"], lambda: bench.say("rsu", HELLO))


def test_a_key_that_is_not_on_the_list_is_refused_until_it_is_added(bench, key, tmp_path):
    stranger = key("obu.b")
    listed = (tmp_path / keys.ALLOW_LIST).read_bytes()
    keys.revoke(tmp_path, "obu.b")
    bench.add("sim", key("sim"))
    bench.add("obu.a", key("obu.a"))
    bench.add("obu.b", stranger)
    bench.add("obu.keyless")

    def all_say_hello():
        for name in ("obu.a", "obu.b", "obu.keyless"):
            bench.say(name, HELLO)

    bench.until(
        lambda: len(bench.heard["sim"]) > 5 and bench.stations["sim"].drops["unknown_key"], all_say_hello
    )
    assert {packet.sender for packet in bench.heard["sim"]} == {"obu.a"}
    (tmp_path / keys.ALLOW_LIST).write_bytes(listed)
    bench.add("obu.b", stranger)
    bench.until(lambda: "obu.b" in {packet.sender for packet in bench.heard["sim"]}, all_say_hello)


def test_the_air_needs_a_listed_key_too(bench, key, tmp_path):
    stranger = key("obu.b")
    keys.revoke(tmp_path, "obu.b")
    bench.add("bus", key("bus"))
    bench.add("obu.a", key("obu.a"))
    bench.add("obu.b", stranger)
    answer = Answer(1, 0, 1, True, None, None, 0)
    bench.until(
        lambda: len(bench.heard["bus"]) > 5 and bench.stations["bus"].drops["unknown_key"],
        lambda: [bench.say(name, answer) for name in ("obu.a", "obu.b")],
    )
    assert {packet.sender for packet in bench.heard["bus"]} == {"obu.a"}


def test_an_obu_cannot_speak_as_the_rsu_or_as_another_obu(bench, key):
    bench.add("sim", key("sim"))
    peer = bench.raw(zmq.PUB, "up", key("obu.a"))

    def speak():
        peer.send(codec.encode(Packet("rsu", 1, monotonic(), Command(0.0, (Lamp.GREEN,) * 8))))
        for sender in ("obu.b", "obu.a.1"):
            peer.send(codec.encode(Packet(sender, 1, monotonic(), HELLO)))

    bench.until(lambda: bench.stations["sim"].drops["impostor"] >= 4, speak)
    assert {packet.sender for packet in bench.heard["sim"]} == {"obu.a.1"}


def test_only_an_entitled_key_may_ask_for_preemption(bench, key, tmp_path):
    keys.entitle(tmp_path, "obu.a")
    for name, owner in (("bus", "bus"), ("obu.a.1", "obu.a"), ("obu.b.1", "obu.b")):
        bench.add(name, key(owner))

    def ask():
        for vehicle, name in enumerate(("obu.a.1", "obu.b.1")):
            bench.say(name, Preempt(vehicle, 1, 0, Slot()))

    bench.until(lambda: bench.heard["bus"] and bench.stations["bus"].drops["unentitled"], ask)
    assert {packet.sender for packet in bench.heard["bus"]} == {"obu.a.1"}
    keys.revoke(tmp_path, "obu.a")
    keys.issue(tmp_path, ["obu.a"])
    assert not keys.load_entitled(tmp_path / "allowed.json")


def test_an_obu_hears_only_what_is_for_itself(bench, key):
    bench.add("sim", key("sim"))
    peer = bench.raw(zmq.SUB, "down", key("obu.a"))
    for prefix in (b"", b"*", b"obu.b\0", b"obu.a\0"):
        peer.subscribe(prefix)
    bench.until(
        lambda: peer.poll(0) and bench.stations["sim"].drops["eavesdropping"] == 3,
        lambda: bench.say("sim", Welcome("obu.b", 0.0, None), Welcome("obu.a", 0.0, None)),
    )
    bench.say("sim", Welcome("obu.b", 0.0, None), Welcome("obu.a", 0.0, None))
    while peer.poll(100):
        assert peer.recv().startswith(b"obu.a\0")


def test_a_tap_sees_the_topics_that_it_asks_for(bench, key):
    bench.add("sim", key("sim"))
    bench.add("rsu", key("rsu"))
    command, copies = Command(0.0, (Lamp.RED,) * 8), []
    with Tap(bench.address, key("tap.view"), ["command"]) as tap:
        bench.until(
            lambda: len(copies) > 3, lambda: (bench.say("rsu", HELLO, command), copies.extend(tap.read(0)))
        )
    assert {copy.packet().message for copy in copies} == {command}


def test_junk_is_counted_and_the_link_stays_up(bench):
    bench.add("sim")
    peer, drops = bench.raw(zmq.PUB, "up"), bench.stations["sim"].drops
    bench.until(lambda: drops["malformed"], lambda: peer.send(b"\xc1junk"))
    peer.send(codec.encode(Packet("rsu", 1, monotonic(), Command(0.0, (Lamp.RED,) * 19_000))))
    bench.until(lambda: drops["oversized"])
    peer.send(bytes(1_000_000))
    bench.until(lambda: bench.heard["sim"], lambda: peer.send(codec.encode(Packet("rsu", 2, 0.0, HELLO))))


def test_a_daemon_of_another_release_is_told_the_hubs_version(bench):
    bench.add("sim")
    up, down = bench.raw(zmq.PUB, "up"), bench.raw(zmq.SUB, "down")
    down.subscribe(b"!\0")
    bench.until(lambda: down.poll(0), lambda: up.send(msgpack.packb([codec.VERSION + 1, "hello"])))
    assert msgpack.unpackb(down.recv()[2:]) == [codec.VERSION]
    assert bench.stations["sim"].drops["version"]


def test_a_stalled_subscriber_costs_bounded_memory_and_holds_up_nobody(bench):
    bench.add("sim")
    bench.add("obu.2")
    stalled = bench.raw(zmq.SUB, "down")
    stalled.subscribe(b"rsu\0")
    bench.until(lambda: stalled.poll(0), lambda: bench.say("sim", Welcome("rsu", 0.0, None)))
    bulky = Packet("sim", 1, 0.0, Hello(0.0, 1, "x" * 4000, True))
    before_mb = rss_mb()
    for _ in range(40_000):
        bench.links["sim"].send(
            bench.stations["sim"].post(0.0, HELLO)._replace(receivers=("rsu",), packet=bulky)
        )
    assert rss_mb() - before_mb < 30  # of the 160 MB that were sent
    bench.until(lambda: bench.heard["obu.2"], lambda: bench.say("sim", Welcome("obu.2", 0.0, None)))
