"""A world on the bench: scripted lamps and pedals in place of the head and the OBUs."""

from collections import defaultdict
from functools import cache

from bus.messages.cabinet import Face, Lamp, Lamps
from bus.messages.session import Hello
from bus.messages.wire import Detection, Pedals, Sensors
from bus.node import Packet
from bus.settings import STEP_S, Setup, Vehicles
from simulator.node import World
from simulator.scenario.approach import DIRECTIONS, Approach
from simulator.scenario.layout import build_site
from simulator.scenario.model import Arrival, Scenario
from tests.layouts import paper_site

RED, YELLOW, GREEN, WHITE, FLASH, PERMISSIVE = Lamp
BAR_M = paper_site().lanes[0].stop_bar_m
LIMIT_MPS = paper_site().lanes[0].speed_limit_mps
LENGTH_M = Setup(paper_site()).vehicles.length_m


@cache
def shared_site(speed_mps=LIMIT_MPS):
    """One lane each way, so that paths split and merge."""
    approach = Approach(lanes=("LTR",), speed_mps=speed_mps, left_speed_mps=8.0, right_speed_mps=5.0)
    return build_site(dict.fromkeys(DIRECTIONS, approach), Vehicles())


def cruise(sensors):
    return 0.0


def scripted(**lanes):
    """`NBT=GREEN`, or `NBT={0: GREEN, 20: YELLOW, 24: RED}` by starting time. `others` are red by default."""

    def lamp(lane, t_s):
        script = lanes.get(lane, lanes.get("others", RED))
        if isinstance(script, Lamp):
            return script
        return script[max(from_s for from_s in script if from_s <= t_s + 1e-6)]

    return lamp


class Street:
    """`pilot` answers each CAV's sensors with an acceleration, with (acceleration, yields_to), or None."""

    def __init__(self, arrivals, lamps, pilot=cruise, *, site=None, out_dir=None, obus=None, **settings):
        site = site or paper_site()
        paths = {path.name: index for index, path in enumerate(site.paths)}
        arrivals = tuple(Arrival(at_s, paths[path], kind) for at_s, path, kind in arrivals)
        self.scenario = Scenario(Setup(site), arrivals, **{"duration_s": 0.0} | settings)
        self.world = World(self.scenario, out_dir)
        self.lamps, self.pilot = lamps, pilot
        count = sum(arrival.kind != "hv" for arrival in arrivals) if obus is None else obus
        self.obus = {f"obu.{number}": "here" for number in range(count)}
        self.sensed = defaultdict(list)
        self.detected = defaultdict(dict)  # by vehicle, then by time
        self.messages = []  # of the last step
        self.faults = []

    def tell(self, sender, message, now=None):
        now = self.world.progress().t_s if now is None else now
        return self.world.receive(now, Packet(sender, 0, now, message))

    def run(self, until_s=1000.0):
        while self.world.wake_at <= until_s + 1e-6:
            self._step(self.world.wake_at)
        return self

    def summary(self):
        return self.run().world.close()

    def seen(self, vehicle):
        """The last that detection saw of it."""
        return next(reversed(self.detected[vehicle].values()))

    def _step(self, t_s):
        if round(t_s / STEP_S) % 10 == 0:
            for pid, (name, host) in enumerate(self.obus.items()):
                self.tell(name, Hello(t_s, pid, host, False), t_s)
        if self.lamps:
            faces = tuple(Face(self.lamps(lane.name, t_s), 0.0) for lane in self.scenario.setup.site.lanes)
            self.tell("head", Lamps(t_s, faces), t_s)
        self.messages = self.world.wake(t_s)
        self.faults += [(t_s, *fault) for fault in self.world.take_faults(t_s)]
        for message in self.messages:
            if isinstance(message, Sensors):
                self._answer(message)
            elif isinstance(message, Detection):
                for sighting in message.vehicles:
                    self.detected[sighting.vehicle][t_s] = sighting

    def _answer(self, sensors):
        self.sensed[sensors.own.vehicle].append(sensors)
        answer = self.pilot(sensors) if sensors.automated else None
        if answer is not None:
            accel_mps2, yields_to = answer if isinstance(answer, tuple) else (answer, ())
            self.tell(sensors.to, Pedals(sensors.own.vehicle, sensors.t_s + STEP_S, accel_mps2, yields_to))
