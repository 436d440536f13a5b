"""Fixed-time control, timed by Webster's method from the design flows.

The cycle is (1.5 L + 5) / (1 - Y), capped to fit the wait bound. Greens are in proportion to each stage's
arrivals in a cycle, plus one standard deviation.
"""

from bisect import bisect_right
from itertools import accumulate

from bus.messages.cabinet import Lamp, Mode
from bus.settings import Setup
from rsu.controllers.stages import Phasing
from rsu.rules import SLIP_S
from rsu.view import Controller, View

DEVIATIONS = 1.0  # a green of two or three vehicles overflows often unless it has room for chance


class Fixed(Controller):
    """Runs by the clock, so it is back in step one stage after any interruption."""

    best_mode = Mode.ACTUATED

    def __init__(self, setup: Setup) -> None:
        self._phasing = phasing = Phasing(setup)
        lost_s = len(phasing.stages) * phasing.change_s
        webster_s = (1.5 * lost_s + 5.0) / max(1.0 - sum(phasing.flow_ratios()), SLIP_S)
        self.greens_s = phasing.splits_s(min(webster_s, phasing.longest_cycle_s()), DEVIATIONS)
        self._ends_s = list(accumulate(green_s + phasing.change_s for green_s in self.greens_s))
        self.cycle_s = self._ends_s[-1]
        # A stage is wished for from the start of the change that leads to it; the first begins with the run.
        self._offset_s = phasing.change_s - setup.timing.tick_s

    def wish(self, view: View) -> list[Lamp]:
        stage = bisect_right(self._ends_s, (view.at_s + self._offset_s + SLIP_S) % self.cycle_s)
        return self._phasing.wishes(view, self._phasing.stages[stage])
