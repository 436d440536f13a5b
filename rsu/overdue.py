"""The bound on waiting, laid over every controller.

Each lane with a vehicle standing at its bar must be green by a certain time. The controller is left alone
until its wishes would put that time out of reach. Then the lane is held green until the vehicle has crossed.
"""

from collections.abc import Sequence

from bus.messages.cabinet import Lamp
from bus.settings import Setup
from bus.site import SiteMap
from rsu.rules import OPEN, SLIP_S, SignalRules
from rsu.view import View

START_UP_S = 4.0  # from the green until the first vehicle is over the bar
OCCUPIED_S = 2.0  # how long a slow vehicle may hold the box beyond the all-red
CLEARED_S = 5.0  # the same after white, for those who already hold clearances


class WaitBound:
    def __init__(self, setup: Setup) -> None:
        self._timing = setup.timing
        self._lanes = setup.site.lanes
        self._rivals = SiteMap(setup.site).rival_lanes
        self._rules = SignalRules(setup)
        self._change_s = setup.timing.yellow_s + setup.timing.all_red_s
        self._held: dict[int, int] = {}  # for each overdue lane, the vehicle that has to cross

    @property
    def overdue(self) -> frozenset[int]:
        """The lanes that the last `enforce` found overdue, served now or next."""
        return frozenset(self._held)

    def enforce(self, view: View, wishes: Sequence[Lamp]) -> list[Lamp]:
        green_by_s = self._schedule(view)
        self._held = {
            lane: vehicle
            for lane, vehicle in self._held.items()
            if lane in green_by_s and view.queues[lane][0].vehicle == vehicle
        }
        enforced = list(wishes)
        for lane, by_s in green_by_s.items():  # the earliest deadline comes last, and so prevails
            if lane in self._held or self._cannot_wait(view, enforced, lane, by_s):
                self._held[lane] = view.queues[lane][0].vehicle
                for rival in self._rivals[lane]:
                    enforced[rival] = Lamp.RED
                enforced[lane] = Lamp.GREEN
        if enforced != list(wishes):
            self._share_green(view, enforced, green_by_s)
        return enforced

    def _schedule(self, view: View) -> dict[int, float]:
        """When each waiting lane must be green so that the rivals due after it fit too, latest first."""
        stood = [
            (queue[0].stopped_s, lane)
            for lane, queue in enumerate(view.queues)
            if queue and queue[0].stopped_s is not None
        ]
        green_by_s: dict[int, float] = {}
        for stopped_s, lane in sorted(stood, reverse=True):
            turn_s = max(self._lanes[lane].min_active_s, START_UP_S) + self._change_s + OCCUPIED_S
            later = [green_by_s[rival] - turn_s for rival in self._rivals[lane] if rival in green_by_s]
            green_by_s[lane] = min([stopped_s + self._timing.max_wait_s - START_UP_S, *later])
        return green_by_s

    def _cannot_wait(self, view: View, wishes: Sequence[Lamp], lane: int, by_s: float) -> bool:
        """Whether the green could come too late if these wishes stood for one more tick."""
        next_s = view.at_s + self._timing.tick_s
        reopens_s = next_s + (self._change_s if view.faces[lane].lamp in OPEN else OCCUPIED_S)
        rivals_s = (self._gives_way_s(view, rival, wishes[rival]) for rival in self._rivals[lane])
        return max([reopens_s, *rivals_s]) > by_s + SLIP_S

    def _gives_way_s(self, view: View, lane: int, wish: Lamp) -> float:
        """When a lane is out of the way, if it has its wish now and is closed from the next tick on."""
        face, next_s = view.faces[lane], view.at_s + self._timing.tick_s
        if wish in OPEN:
            opens_from = self._rules.green_from if wish == Lamp.GREEN else self._rules.white_from
            if opens_from(lane, view.at_s, view.faces) < next_s:
                face = face.showing(wish, view.at_s)
        if face.lamp not in OPEN:
            return next_s
        leaving_s = CLEARED_S if face.lamp == Lamp.WHITE else OCCUPIED_S
        return max(next_s, self._rules.holds_until(lane, face)) + self._change_s + leaving_s

    def _share_green(self, view: View, wishes: list[Lamp], green_by_s: dict[int, float]) -> None:
        """The interruption also serves the longest queues that fit beside it and make nobody else late."""
        for lane in sorted(range(len(wishes)), key=lambda lane: -len(view.queues[lane])):
            rivals = self._rivals[lane]
            if (
                not view.queues[lane]
                or wishes[lane] in OPEN
                or any(wishes[rival] in OPEN for rival in rivals)
            ):
                continue
            gives_way_s = self._gives_way_s(view, lane, Lamp.GREEN)
            if all(gives_way_s <= green_by_s[rival] for rival in rivals if rival in green_by_s):
                wishes[lane] = Lamp.GREEN
