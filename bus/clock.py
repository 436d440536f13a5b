"""The simulator's time base, estimated from round trips on the monotonic clock.

The date is never read, so a board that boots in 1970 or whose system time jumps is not affected.
"""

from collections import deque
from typing import NamedTuple

DRIFT = 1e-4  # between two ordinary crystals, generously
STEP_S = 0.25  # a disagreement beyond both errors and this is a new time base, not noise


class Sample(NamedTuple):
    local_s: float
    offset_s: float
    error_s: float

    def error_at(self, local_s: float) -> float:
        return self.error_s + DRIFT * (local_s - self.local_s)


class Clock:
    """Run time is local time plus `offset_s`, give or take `error_s`."""

    def __init__(self) -> None:
        self.offset_s = 0.0
        self.error_s = float("inf")
        self._samples: deque[Sample] = deque(maxlen=32)

    def observe(self, asked_s: float, remote_s: float, heard_s: float) -> bool:
        """Takes one round trip. Says whether the time base is a new one, as after a simulator's restart."""
        sample = Sample(heard_s, remote_s - (asked_s + heard_s) / 2, (heard_s - asked_s) / 2)
        stepped = bool(self._samples) and abs(sample.offset_s - self.offset_s) > (
            STEP_S + sample.error_s + self._best(heard_s).error_at(heard_s)
        )
        if stepped:
            self._samples.clear()
        self._samples.append(sample)
        best = self._best(heard_s)
        self.offset_s, self.error_s = best.offset_s, best.error_at(heard_s)
        return stepped

    def _best(self, local_s: float) -> Sample:
        return min(self._samples, key=lambda sample: sample.error_at(local_s))
