"""The manual's worked example. It takes a second, so it is run whenever the pages are written."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from bus.messages.air import Agreement, CrossingOrder, Ruling
from bus.messages.wire import Detection
from bus.node import Packet
from figures.drawing import save
from simulator.launch.run import run_scenario
from simulator.scenario.load import load_scenario
from whitephase.report.figures import house_style, legend, new_figure, series

ARRIVALS = Path(__file__).parents[1] / "examples/three-cavs.csv"
NAMES = {1: "1, from the south", 2: "2, from the west", 3: "3, from the south"}


class Played(NamedTuple):
    """One run, and its messages by kind."""

    total_delay_s: float
    bar_m: float
    tick_s: float
    said: dict[type, list[Any]]


def play(order: str) -> Played:
    scenario = load_scenario(None, mode="inline", arrivals=ARRIVALS, set={"control.order": order})
    said: dict[type, list[Any]] = defaultdict(list)

    def hear(_at_s: float, _receivers: Sequence[str], packet: Packet | bytes) -> None:
        assert isinstance(packet, Packet)  # as always in an inline run
        said[type(packet.message)].append(packet.message)

    delay_s, setup = run_scenario(scenario, None, tape=hear)["total_delay_s"], scenario.setup
    return Played(delay_s, setup.site.lanes[0].stop_bar_m, setup.timing.tick_s, said)


def story(_results: object) -> str:
    delay_s, _, tick_s, said = play("negotiated")
    ruled = next(order for order in said[CrossingOrder] if order.verdicts)
    first = next(order for order in said[CrossingOrder] if order.tick == ruled.tick - 1)
    (bid,) = (verdict.bid for verdict in ruled.verdicts if verdict.ruling == Ruling.ACCEPTED)
    cleared = {
        each.vehicle: (agreed.tick, each.after)
        for agreed in reversed(said[Agreement])
        for each in agreed.clearances
    }
    tick, (ahead,) = cleared[bid.before]

    def listed(order: CrossingOrder) -> str:
        return ", ".join(str(place.vehicle) for place in order.places)

    steps = (
        f"At {first.tick * tick_s:g} s the RSU publishes the order of arrival: {listed(first)}.",
        f"CAV {bid.vehicle} works out that crossing before CAV {bid.before} "
        f"would save {bid.saving_ds / 10:g} s in all, and bids for that.",
        f"At {ruled.tick * tick_s:g} s the RSU checks the sum against its own sensor, "
        f"and publishes {listed(ruled)}.",
        f"At {tick * tick_s:g} s it clears CAV {bid.before} to enter once CAV {ahead} is out of the way.",
        f"Total delay is {delay_s:.1f} s. "
        f"First come, first served, it is {play('first-come').total_delay_s:.1f} s.",
    )
    return "\n".join(f"{number}. {step}" for number, step in enumerate(steps, start=1))


def plot(_results: object, images: Path) -> None:
    _, bar_m, _, said = play("negotiated")
    with house_style():
        (axes,) = new_figure()
        for vehicle, name in NAMES.items():
            seen = {
                frame.t_s: each.s_m - bar_m
                for frame in said[Detection]
                for each in frame.vehicles
                if each.vehicle == vehicle
            }
            axes.plot(list(seen), list(seen.values()), label=name, **series(vehicle - 1))
        axes.axhline(0, color="grey", linewidth=1)
        axes.set(xlabel="Time, s", ylabel="Past the stop bar, m", xlim=(12, 19), ylim=(-50, 30))
        legend(axes, len(NAMES), fontsize="small")
        save(axes, images / "negotiation.svg")
