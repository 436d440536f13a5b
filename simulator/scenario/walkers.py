"""Random pedestrians."""

from collections.abc import Mapping
from random import Random

from bus.errors import BadInput
from simulator.scenario.demand import MAX_VEHICLES, poisson_s
from simulator.scenario.model import Pedestrian

# Assumed. About one in nine is slower than the 3.5 ft/s that the MUTCD's clearance allows for.
MEAN_MPS, SPREAD_MPS, SLOWEST_MPS, FASTEST_MPS = 1.35, 0.23, 0.6, 2.0
REACTIONS_S = (0.5, 3.0)  # from the walk until the first step


def draw_pedestrians(hourly: Mapping[str, float], seed: int, duration_s: float) -> tuple[Pedestrian, ...]:
    """`hourly` is by crosswalk, in the site's order. Each has its own random streams."""
    if (expected := sum(hourly.values()) * duration_s / 3600) > MAX_VEHICLES:
        raise BadInput(f"this demand brings about {expected:,.0f} pedestrians; the limit is {MAX_VEHICLES:,}")
    drawn = []
    for index, (name, flow) in enumerate(hourly.items()):
        dice = Random(f"{seed} {name} pedestrians")
        for at_s in poisson_s(Random(f"{seed} {name} pedestrian times"), flow, duration_s):
            speed_mps = min(max(dice.gauss(MEAN_MPS, SPREAD_MPS), SLOWEST_MPS), FASTEST_MPS)
            drawn.append(
                Pedestrian(
                    at_s, index, dice.randrange(2), speed_mps, dice.uniform(*REACTIONS_S), dice.uniform(-1, 1)
                )
            )
    return tuple(sorted(drawn))
