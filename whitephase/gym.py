"""A Gymnasium environment over an inline run, in which the agent wishes for the lamps."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bus import logs
from bus.errors import BadInput
from bus.kinematics import STANDING_MPS
from bus.messages.cabinet import Lamp
from bus.settings import STEP_S, Setup
from rsu.view import Controller, View
from simulator.launch.bench import Bench, sim_station
from simulator.launch.virtual import Engine
from simulator.scenario.text import quoted
from whitephase.api import Place, scenario_of

try:
    import gymnasium
except ImportError:
    raise ImportError("the environment needs Gymnasium: pip install 'whitephase[gym]'") from None

WISHES = (Lamp.RED, Lamp.GREEN, Lamp.WHITE)  # by action
LAMPS = [lamp for lamp in Lamp if lamp != Lamp.PERMISSIVE]  # which a face gives as green
FEATURES = (
    "vehicles",
    "standing",
    "led",
    "nearest",
    "wait",
    "lamp_age",
    *(lamp.name.lower() for lamp in LAMPS),
)

Observation = NDArray[np.float32]
Action = NDArray[np.int64]


class IntersectionEnv(gymnasium.Env[Observation, Action]):
    """Takes the arguments of `whitephase.run`. A step is one signal step, 2 s by default.

    Action: for each lane, 0 for red, 1 for green or 2 for white. The signal rules still hold.
    Observation: for each lane, the `FEATURES`, from 0 to 1. `view` has all that the RSU knows.
    Reward: minus the delay of all vehicles in the step, in seconds.
    """

    def __init__(self, scenario: Place | None = None, **flags: Any) -> None:
        if flags.pop("render_mode", None) or flags.pop("mode", "inline") != "inline" or "controller" in flags:
            raise BadInput("the environment runs inline, draws nothing, and has the agent for its controller")
        self._path, self._flags = scenario, flags | {"mode": "inline", "controller": "white"}
        first = scenario_of(self._path, self._flags)
        self.setup: Setup = first.setup
        self._seed: int | None = first.seed
        lanes = len(self.setup.site.lanes)
        self.action_space = gymnasium.spaces.MultiDiscrete([len(WISHES)] * lanes)
        self.observation_space = gymnasium.spaces.Box(0.0, 1.0, (lanes, len(FEATURES)), np.float32)
        self.view: View | None = None
        self._wishes = [Lamp.RED] * lanes
        self._bench: Bench | None = None
        self._steps: Iterator[None] = iter(())

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """A seed gives the arrivals of `--seed`. Without one, the first episode has the scenario's own."""
        seed, self._seed = self._seed if seed is None else seed, None
        super().reset(seed=seed)
        self.close()
        logs.configure_once()
        drawn = int(self.np_random.integers(2**31)) if seed is None else seed
        scenario = scenario_of(self._path, self._flags | {"seed": drawn, "controller": self._controller()})
        self.view, self._wishes = None, [Lamp.RED] * len(self._wishes)
        self._bench = Bench(scenario, None, sim_station())
        self._steps = Engine(self._bench, scenario.seed, code=scenario.code.loaded()).steps()
        self._advance(2)
        return self._observation(), {"seed": drawn}

    def step(self, action: Action) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """The last step's info has the run's `summary`. An episode whose traffic is stuck is truncated."""
        if (bench := self._bench) is None or bench.world.finished:
            raise gymnasium.error.ResetNeeded("call reset() first")
        if np.shape(action) != (len(self._wishes),) or not np.isin(action, range(len(WISHES))).all():
            raise BadInput(f"action: {quoted(action)} is not 0, 1 or 2 for each of {len(self._wishes)} lanes")
        self._wishes, before_s = [WISHES[int(each)] for each in action], bench.world.delay_so_far_s
        self._advance(round(self.setup.timing.signal_step_s / STEP_S))
        info: dict[str, Any] = {"t_s": bench.world.progress().t_s}
        reward, done = before_s - bench.world.delay_so_far_s, bench.world.finished
        if done:
            info["summary"] = bench.close()
        complete = done and info["summary"]["outcome"] == "complete"
        return self._observation(), reward, complete, done and not complete, info

    def close(self) -> None:
        if self._bench:
            self._bench.close()
        self._bench = None

    def _advance(self, steps: int) -> None:
        for _ in range(steps):
            next(self._steps, None)

    def _controller(self) -> type[Controller]:
        env = self

        class Agent(Controller):
            """Stands in the RSU for the agent."""

            def wish(self, view: View) -> Sequence[Lamp]:
                env.view = view
                return env._wishes

        return Agent

    def _observation(self) -> Observation:
        """Counts are of a full lane, and times of the longest wait and the longest green."""
        table, setup = np.zeros((len(self._wishes), len(FEATURES)), np.float32), self.setup
        if view := self.view:
            for row, lane, queue, face, led in zip(
                table, setup.site.lanes, view.queues, view.faces, view.unled, strict=True
            ):
                room = lane.stop_bar_m / (setup.vehicles.length_m + 1.0)
                standing = sum(track.speed_mps < STANDING_MPS for track in queue)
                stopped_s = queue[0].stopped_s if queue else None
                row[:] = (
                    *(count / room for count in (len(queue), standing, led)),
                    queue[0].to_bar_m / lane.stop_bar_m if queue else 1.0,
                    0.0 if stopped_s is None else (view.seen_s - stopped_s) / setup.timing.max_wait_s,
                    (view.seen_s - face.since_s) / setup.timing.max_green_s,
                    *(face.lamp == lamp for lamp in LAMPS),
                )
        return table.clip(0.0, 1.0)
