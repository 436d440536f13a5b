"""Delay by class, and by person."""

from collections import Counter, defaultdict
from typing import Any


class Delays:
    """A bus counts for its riders, and anything else for one person."""

    def __init__(self, bus_riders: float) -> None:
        self._riders = {"bus": bus_riders}
        self._counts: Counter[str] = Counter()
        self._totals_s: defaultdict[str, float] = defaultdict(float)

    def add(self, name: str, delay_s: float) -> None:
        self._counts[name] += 1
        self._totals_s[name] += delay_s

    def figures(self) -> dict[str, Any]:
        people = sum(count * self._riders.get(name, 1.0) for name, count in self._counts.items())
        total_s = sum(each_s * self._riders.get(name, 1.0) for name, each_s in self._totals_s.items())
        return {
            "delay_by_class": {
                name: {"count": count, "mean_delay_s": round(self._totals_s[name] / count, 3)}
                for name, count in sorted(self._counts.items())
            },
            "person_delay_s": round(total_s / people, 3) if people else None,
        }
