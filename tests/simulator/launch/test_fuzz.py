"""Real nodes behind their edge, fed a real run's traffic with one value in one message changed."""

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bus import codec
from bus.recording import Recording
from bus.station import Station
from simulator.launch.bench import Bench, sim_station
from simulator.launch.nodes import builder
from simulator.launch.run import run_scenario
from simulator.scenario.load import load_scenario

SCENARIO = load_scenario(mode="inline", duration=2, through=1500, cav=1, seed=3)
UNTIL_S = 2.6
ODD = {
    int: [0, 1, 2, 3, -1, 7, 999, 2**31, -(2**31)],
    float: [0.0, 0.5, 2.0, -5.5, 1e11, -1e11],
    bool: [True, False],
    bytes: [b"\0\0", b"\xff\xff" * 3, b"\xff\0" * 500],
    list: [None, [], [1], [2, 2], [999]],
}
# What others can send. The simulator's own sensors are trusted for their content.
HOSTILE = {
    "rsu": ["answer"],
    "obu.1": ["digest", "agreement"],
    "head": ["command"],
    "bus": ["answer", "digest"],
}
HOSTILE["sim"] = ["pedals", "hello", "lamps", "tick"]


@pytest.fixture(scope="module")
def traffic(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzz")
    run_scenario(SCENARIO, folder, record=True)
    copies = [copy for copy in Recording(folder / "bus.mcap") if copy.at_s < UNTIL_S]
    return lambda name: [
        copy for copy in copies if name in copy.receivers and codec.heading(copy.frame)[0] != "welcome"
    ]


def changed(value, data):
    """Mostly keeps the type, so that the change gets past the codec and reaches the node."""
    if isinstance(value, list) and value and data.draw(st.integers(0, 9)) < 9:
        index = data.draw(st.integers(0, len(value) - 1))
        return [*value[:index], changed(value[index], data), *value[index + 1 :]]
    return data.draw(st.sampled_from(ODD.get(type(value), ODD[int] + ODD[list])))


def station_of(name):
    if name == "sim":
        return Bench(SCENARIO, None, sim_station()).station
    station = Station(name, builder(name, seed=1)(SCENARIO.setup), strict=True)
    station.site = codec.extent_of(SCENARIO.setup.site)
    return station


@pytest.mark.parametrize("name", HOSTILE)
@settings(max_examples=100)
@given(data=st.data())
def test_no_message_makes_a_node_raise_or_say_something_malformed(traffic, name, data):
    heard = traffic(name)
    topic = data.draw(st.sampled_from(HOSTILE[name]))
    victim = data.draw(
        st.sampled_from([n for n, copy in enumerate(heard) if topic in codec.heading(copy.frame)])
    )
    *envelope, body = msgpack.unpackb(heard[victim].frame)
    heard[victim] = heard[victim]._replace(frame=msgpack.packb([*envelope, changed(body, data)]))
    station, said = station_of(name), []
    for at_s, _, frame in heard:
        while station.wake_at <= at_s:
            said += station.wake(station.wake_at)
        if packet := station.open(frame):
            said += station.receive(at_s, packet)
    assert said
    for message in said:
        codec.decode(codec.encode(station.post(0.0, message).packet), station.site)
