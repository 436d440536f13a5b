"""The baseline's baseline: SUMO's own drivers under SUMO's own actuated controller."""

from contextlib import closing
from dataclasses import replace

from bus.messages.cabinet import LONG_AGO_S, Face, Lamp
from bus.settings import STEP_S
from simulator.plant.kinematics import free_flow_s
from simulator.plant.vehicle import Vehicle
from simulator.scenario.model import Scenario
from simulator.sumo.plant import SumoPlant

_STUCK_AFTER_S = 900.0  # far past any wait in a moving queue


def sumo_actuated_delay_s(scenario: Scenario, sigma: float = 0.0) -> float:
    """The mean delay, as a run defines it, of the scenario's arrivals with a human in every vehicle.

    `sigma` is Krauss's dawdling: 0 as in the SUMO plant, or 0.4 for the built-in drivers' saturation flow.
    """
    arrivals = tuple(arrival._replace(kind="hv") for arrival in scenario.arrivals)
    site, limits = scenario.setup.site, scenario.setup.vehicles

    def trip_s(vehicle: Vehicle) -> float:
        return free_flow_s(site.lanes[vehicle.lane], site.paths[vehicle.path], limits, vehicle.vehicle_class)

    unheeded = [Face(Lamp.GREEN, LONG_AGO_S)] * len(site.lanes)
    step, finished, total_s, moved_on_s = 0, 0, 0.0, 0.0
    with closing(SumoPlant(replace(scenario, arrivals=arrivals), own_signals=True, sigma=sigma)) as plant:
        while finished < len(arrivals):
            t_s = step * STEP_S
            left = plant.advance(t_s).left
            finished += len(left)
            total_s += sum((v.exit_s or t_s) - v.arrival_s - trip_s(v) for v in left)
            if left or not plant.road.vehicles:
                moved_on_s = t_s
            elif t_s - moved_on_s > _STUCK_AFTER_S:
                raise RuntimeError(
                    f"under SUMO's actuated controller nobody has left since {moved_on_s:.0f} s"
                )
            plant.steer(t_s, unheeded)
            step += 1
    return total_s / max(finished, 1)
