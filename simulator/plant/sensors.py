"""What the vehicles' own sensors report, and where their antennas are.

`ahead` is, of the vehicles in the way, the one that could stop soonest: on the same path, from the same lane
until the bodies have parted, or ahead in a merge. `cross` is everyone near the box, and a CAV gets it until
it is clear of the box, or to its trip's end on a path with a merge.
"""

from collections.abc import Sequence
from math import exp, inf, sqrt
from random import Random

from bus.messages.cabinet import Face
from bus.messages.wire import Ahead, Antenna, Antennas, Sensors, Sighting
from bus.node import Message
from bus.settings import Accuracy
from bus.settings.sensors import seen_from_m
from simulator.plant.fleet import Fleet
from simulator.plant.road import Road
from simulator.plant.vehicle import Vehicle

LOOKS_EARLIER_M = 20.0  # a CAV sees the others before they would see it


class Sensing:
    """Makes the sensors' messages from the plant's truth."""

    def __init__(self, road: Road, fleet: Fleet, accuracy: Accuracy, seed: int) -> None:
        self._gauss = Random(f"sensors {seed}").gauss
        self._bias_m, self._noise_m, self._noise_mps = (
            accuracy.excess * each
            for each in (accuracy.own_bias_m, accuracy.ranging_noise_m, accuracy.closing_noise_mps)
        )
        self._drift_s = accuracy.own_drift_s
        self._road = road
        self._fleet = fleet
        site = road.site
        self._seen_from_m = [seen_from_m(lane) for lane in site.lane_of]
        self._looks_m = [
            (from_m - LOOKS_EARLIER_M, inf if any(c.merges for c in conflicts.values()) else clear_m)
            for from_m, clear_m, conflicts in zip(
                self._seen_from_m, site.clear_m, site.conflicts, strict=True
            )
        ]

    def antennas(self, t_s: float, *, blackout: bool) -> Antennas:
        serving = self._fleet.serving
        vehicles = [self._road.vehicles[vehicle] for vehicle in serving]
        points = self._road.ground.point([v.path for v in vehicles], [v.s_m for v in vehicles])
        names = [obu.name for obu in serving.values()]
        return Antennas(
            t_s, tuple(map(Antenna, names, serving, points.real.tolist(), points.imag.tolist())), blackout
        )

    def sensors(self, t_s: float, faces: Sequence[Face], *, humans_too: bool) -> list[Message]:
        messages: list[Message] = []
        serving, near_box = self._fleet.serving, None
        for vehicle in self._road.vehicles.values():
            if not (vehicle.automated or humans_too) or (obu := serving.get(vehicle.id)) is None:
                continue
            if vehicle.automated:
                self._fleet.await_pedals(vehicle.id)
            from_m, until_m = self._looks_m[vehicle.path]
            cross: tuple[Sighting, ...] = ()
            if vehicle.automated and from_m <= vehicle.s_m <= until_m + vehicle.body.extra_m:
                cross = near_box = near_box or self._near_box()
            leader, gap_m = vehicle.leader, vehicle.gap_m
            ahead = Ahead(leader.id, gap_m if gap_m > 0 else 0.0, leader.speed_mps) if leader else None
            if ahead and (self._noise_m or self._noise_mps):
                ahead = Ahead(ahead.vehicle, *self._ranged(ahead.gap_m, ahead.speed_mps))
            s_m = vehicle.s_m + self._drifted_m(vehicle, t_s) if self._bias_m else vehicle.s_m
            own = Sighting(
                vehicle.id, vehicle.path, s_m, vehicle.speed_mps, vehicle.stopped_s, vehicle.vehicle_class
            )
            lamp = faces[vehicle.lane].shown
            messages.append(
                Sensors(
                    obu.name,
                    t_s,
                    own,
                    vehicle.accel_mps2,
                    vehicle.automated,
                    lamp,
                    ahead,
                    cross,
                    vehicle.weight,
                    tuple(self._road.crosswalks_to_mind(vehicle, lamp)) if cross else (),
                )
            )
        return messages

    def _near_box(self) -> tuple[Sighting, ...]:
        from_m = self._seen_from_m
        near = [v for v in self._road.vehicles.values() if v.s_m >= from_m[v.path]]
        if self._noise_m or self._noise_mps:
            return tuple(
                [
                    Sighting(v.id, v.path, *self._ranged(v.s_m, v.speed_mps), v.stopped_s, v.vehicle_class)
                    for v in near
                ]
            )
        return tuple([Sighting(v.id, v.path, v.s_m, v.speed_mps, v.stopped_s, v.vehicle_class) for v in near])

    def _ranged(self, distance_m: float, speed_mps: float) -> tuple[float, float]:
        gauss = self._gauss
        return max(gauss(distance_m, self._noise_m), 0.0), max(gauss(speed_mps, self._noise_mps), 0.0)

    def _drifted_m(self, vehicle: Vehicle, t_s: float) -> float:
        """The bias of its own position: a first-order Gauss-Markov process."""
        kept = exp((vehicle.biased_s - t_s) / self._drift_s)
        vehicle.bias_m = self._gauss(kept * vehicle.bias_m, self._bias_m * sqrt(1 - kept * kept))
        vehicle.biased_s = t_s
        return vehicle.bias_m
