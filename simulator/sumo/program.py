"""A signal program for SUMO's own actuated controller, with the run's timing. Link n is path n."""

from collections.abc import Iterator

from bus.settings import Setup
from bus.site import SiteMap


def actuated_phases(setup: Setup) -> Iterator[dict[str, object]]:
    site, timing, change = SiteMap(setup.site), setup.timing, setup.longest_change
    for stage in _stages(site):
        state = "".join("G" if path.lane in stage else "r" for path in site.paths)
        least_s = max(site.lanes[lane].min_active_s for lane in stage)
        yield {"state": state, "duration": least_s, "minDur": least_s, "maxDur": timing.max_green_s}
        yield {"state": state.replace("G", "y"), "duration": change.yellow_s}
        if change.all_red_s:
            yield {"state": "r" * len(state), "duration": change.all_red_s}


def _stages(site: SiteMap) -> list[list[int]]:
    """Road by road, lefts before the rest; lanes run together wherever they do not conflict."""
    stages: list[list[int]] = []
    only_left = [
        all(path.turn == "L" for path in site.paths if path.lane == lane) for lane in range(len(site.lanes))
    ]
    for road in sorted({lane.road for lane in site.lanes}):
        first = len(stages)
        lanes = [index for index, lane in enumerate(site.lanes) if lane.road == road]
        for lane in sorted(lanes, key=lambda lane: not only_left[lane]):
            fitting = (
                stage for stage in stages[first:] if set(stage).isdisjoint(site.conflicting_lanes[lane])
            )
            if stage := next(fitting, None):
                stage.append(lane)
            else:
                stages.append([lane])
    return stages
