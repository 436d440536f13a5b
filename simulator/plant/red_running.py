"""Drivers who press on through a yellow, and enter on the red."""

from collections.abc import Iterator, Sequence
from random import Random

from bus.messages.cabinet import Face, Lamp
from simulator.plant.road import Road
from simulator.plant.vehicle import Vehicle
from simulator.scenario.model import Scenario

USUALLY_WITHIN_S = 2.0  # of the red: such a driver misjudges the yellow, and does not ignore the lamp
_SOONEST_S = 0.2  # an earlier one might still make the yellow
_UNDER_WAY = 0.5  # of the limit: a slower driver has decided to stop


class RedRunning:
    """Who could run the red now, and who does so by habit."""

    def __init__(self, scenario: Scenario, road: Road) -> None:
        self._road, self._seed = road, scenario.seed
        self._changes, self._share = scenario.setup.shown_changes, scenario.drivers.red_running_share

    def tempted(self, t_s: float, faces: Sequence[Face], within_s: float) -> Iterator[tuple[Vehicle, float]]:
        """The drivers with a clear way who would enter within so long of the red, each with how long."""
        for face, lane, vehicles, change in zip(
            faces, self._road.site.lanes, self._road.lanes, self._changes, strict=True
        ):
            if Lamp.YELLOW not in (face.lamp, face.before) or face.lamp not in (Lamp.YELLOW, Lamp.RED):
                continue
            red_s = face.since_s + (change.yellow_s if face.lamp == Lamp.YELLOW else 0.0)
            first = next((each for each in vehicles if each.to_bar_m >= 0 and not each.runs_red), None)
            if first and not first.automated and first.speed_mps > _UNDER_WAY * lane.speed_limit_mps:
                late_s = t_s + first.to_bar_m / lane.speed_limit_mps - red_s
                if _SOONEST_S <= late_s <= within_s:
                    yield first, late_s

    def advance(self, t_s: float, faces: Sequence[Face]) -> None:
        if self._share:
            for vehicle, _ in list(self.tempted(t_s, faces, USUALLY_WITHIN_S)):
                vehicle.runs_red = Random(f"red {self._seed} {vehicle.id}").random() < self._share
