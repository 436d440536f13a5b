"""The campaign's random scenarios. Each follows from the campaign's seed and its own number alone."""

from random import Random
from typing import Any

from bus.errors import BadInput
from simulator.scenario.document import FORMAT, to_toml
from simulator.scenario.model import Scenario
from whitephase.study.junctions import Tables, draw_junction
from whitephase.study.trial import scenario_from

VERSION = 1  # of the draws below; a campaign that began with others cannot be resumed

CONTROLLER_ODDS = {"white": 78, "paper": 10, "no-white": 4, "actuated": 4, "max-pressure": 2, "fixed": 2}
SITE_ODDS = {"paper": 76, "t-junction": 10, "shared-lanes": 10, "arterial": 4}
SITES: dict[str, dict[str, dict[str, Any]]] = {
    "paper": {},
    "t-junction": {
        "EB": {"lanes": "T R"},
        "WB": {"lanes": "L T"},
        "NB": {"lanes": "L R", "length": "400 ft", "speed": "25 mph"},
    },
    "shared-lanes": {
        way: {"lanes": lanes, "length": "150 m", "speed": "40 km/h"}
        for way, lanes in {"EB": "L TR", "WB": "L TR", "NB": "LTR", "SB": "LTR"}.items()
    },
    "arterial": {
        "EB": {"lanes": "L T TR", "length": "800 ft", "speed": "40 mph"},
        "WB": {"lanes": "L T T R", "length": "800 ft", "speed": "40 mph"},
        "NB": {"lanes": "L TR"},
        "SB": {"lanes": "L TR"},
    },
}
# Not run-red: some of its cases cannot be saved, so it has a study of its own.
_FAULTS = ("blackout", "kill-rsu", "kill-bus", "kill-obu", "freeze-obu", "skew-obu", "brake-human")
FAULTS_UNDER = {"ideal": _FAULTS, "field": (*_FAULTS, "blind")}
OTHER_SITES_FLOW = 0.6  # their turns are slow and more frequent, so they saturate sooner
FLOW_FACTORS = {"paper": 1.0, "random": 0.4}
MOST_DRAWS = 20  # of a random junction
LONGEST_FAULT_S = {"blackout": 40, "skew-obu": 40, "kill-obu": 25}  # past the handover to the driver
USUAL_LONGEST_FAULT_S = 15  # past the head's flash
FIRST_AT_BAR_S = 10.0  # an earlier fault would find an empty box


def draw(
    seed: int,
    number: int,
    mean_duration_s: float,
    conditions: str = "ideal",
    sites: str = "usual",
    pedestrians: int = 0,
) -> tuple[Scenario, dict[str, Any]]:
    """A scenario, and the labels by which the campaign's totals are split."""
    dice = Random(f"campaign {seed} {number}")
    site, controller = _pick(dice, SITE_ODDS), _pick(dice, CONTROLLER_ODDS)
    site = site if sites == "usual" else sites
    duration_s = round(mean_duration_s * dice.uniform(2 / 3, 4 / 3))
    top = {"format": FORMAT, "mode": "inline", "seed": dice.getrandbits(31), "duration_s": duration_s}
    tables: Tables = {
        "": top | {"conditions": conditions, "faults": _faults(dice, duration_s, FAULTS_UNDER[conditions])},
        "control": {"controller": controller},
        "demand": _demand(dice, site),
        "radio": _radio(dice),
        **{f"approach.{way}": approach for way, approach in SITES.get(site, {}).items()},
    }
    if pedestrians:
        hourly = round(pedestrians * dice.choice((1.0, dice.random(), dice.random() ** 2)))
        tables["demand"] |= {"pedestrians": max(hourly, 1), "emergency_vph": dice.choice((0, 0, 30))}
    if sites == "random":
        return _on_random_junction(dice, tables), {"site": site, "controller": controller}
    return scenario_from(to_toml(tables)), {"site": site, "controller": controller}


def _on_random_junction(dice: Random, tables: Tables) -> Scenario:
    """Draws again if the junction cannot be built, as when two curved legs would meet."""
    tables["demand"] |= {"heavy": dice.choice((0.0, 0.05, 0.2)), "u_turns": 0.1}
    for _ in range(MOST_DRAWS):
        junction = draw_junction(dice)
        try:
            return scenario_from(to_toml(tables | junction | {"": tables[""] | junction[""]}))
        except BadInput as error:
            refusal = error
    raise refusal


def _pick(dice: Random, odds: dict[str, int]) -> str:
    return dice.choices(list(odds), list(odds.values()))[0]


def _demand(dice: Random, site: str) -> dict[str, Any]:
    """Mostly under capacity: a standing queue takes long to simulate, and adds few crossings."""
    flow_vph = dice.triangular(300, 900, 450) * FLOW_FACTORS.get(site, OTHER_SITES_FLOW)
    turns = (0.05, 0.25) if site == "paper" else (0.15, 0.4)
    return {
        "through_vph": round(flow_vph),
        "lefts": round(dice.uniform(*turns), 2),
        "rights": round(dice.uniform(*turns), 2),
        "cav": round(min(dice.triangular(0, 1.2, 0.8), 1.0), 2),  # one run in twelve is all CAVs
        "unconnected": dice.choice((0.0, round(dice.random(), 2))),
    }


def _radio(dice: Random) -> dict[str, Any]:
    """Now and then far worse than any working radio: messages then miss their round, and overtake others."""
    return {
        "loss": round(dice.choice((0.0, 0.1, 0.25, 0.25, 0.6)) * dice.random(), 3),
        "burst_frames": dice.choice((1, 1, 3, 10, 40)),
        "latency_s": round(0.001 + dice.choice((0.0, 0.0, 0.01, 0.03, 0.2)) * dice.random(), 3),
        "jitter_s": round(dice.choice((0.0, 0.0, 0.01, 0.03, 0.2)) * dice.random(), 3),
    }


def _faults(dice: Random, duration_s: float, names: tuple[str, ...]) -> list[str]:
    """In bunches, so that faults overlap and there is still time between them for white to come back."""
    faults = []
    for _ in range(dice.randint(1, 3)):
        start_s = FIRST_AT_BAR_S + dice.uniform(0, duration_s)
        for name in dice.choices(names, k=dice.randint(1, 4)):
            length_s = dice.uniform(0.2, LONGEST_FAULT_S.get(name, USUAL_LONGEST_FAULT_S))
            faults.append(f"{name}@{start_s:.1f}+{length_s:.1f}")
            start_s += dice.uniform(0, min(length_s, 5.0))
    return faults
