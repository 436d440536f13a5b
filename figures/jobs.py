"""What is measured. Each job is a folder, filled by ordinary `whitephase` commands."""

from pathlib import Path
from shlex import quote
from typing import NamedTuple

SEEDS = "--seed 41-43"  # nothing was tuned on these
SHARES = "0 0.3 0.5 0.7 0.9 1"
SWITCHES = (  # each as `paper` has it
    "lamps=tally",
    "run_up=false",
    "human_cushion=0",
    "call_every_tick=true",
    "comfort=false",
    "averaging=true",
)
_STUDY = f"study --duration 300 {SEEDS}"
_WHITE = f"{_STUDY} --through 700 --controller white"
_STRESS = "stress --force --cav 0.7 --seed 41"


class Job(NamedTuple):
    """`commands` lack their `--out`."""

    name: str
    commands: tuple[str, ...]


def job(name: str, *commands: str) -> Job:
    return Job(name, commands)


CAMPAIGNS = (
    job("campaign-people", "campaign --conditions field --pedestrians 300 --crossings 5000 --seed 41"),
    job("campaign-random", "campaign --sites random --crossings 5000 --seed 42"),
    job("campaign-field", "campaign --conditions field --crossings 10000 --seed 43"),
    job("campaign-ideal", "campaign --crossings 10000 --seed 44"),
)
STUDIES = (
    job(
        "shares",
        f"{_STUDY} --through 700 --cav {SHARES} --controller white no-white actuated",
        f"{_STUDY} --through 700 --cav 0 --controller max-pressure fixed",
        f"{_STUDY} --through 700 --cav 0.7 --controller paper",
        *(f"{_WHITE} --cav 0.7 --set control.{switch}" for switch in SWITCHES),
        f"{_WHITE} --cav 0.7 1 --set control.order=central,first-come",
    ),
    job(
        "claims",
        f"{_STUDY} --through 900 --cav {SHARES} --controller white",
        f"{_STUDY} --through 900 --cav 0.3 0.7 1 --controller paper",
    ),
    job("sumo", f"{_WHITE} actuated --plant sumo --cav 0 0.7 1"),
    job(
        "field",
        f"{_WHITE} actuated --conditions field --cav 0.7 1",
        f"{_WHITE} --conditions field --cav 0.7 --set sensors.excess=2,3,5",
        f"{_WHITE} --conditions field --cav 0.3 0.7 --set drivers.red_running_share=0.5",
    ),
    job("pedestrians", f"{_STUDY} --through 500 --pedestrians 30 --cav 1 --controller white actuated"),
    job(
        "priority",
        f"{_WHITE} --cav 0.7 --set demand.emergency=40 --set control.preemption=true,false",
        f"{_WHITE} --cav 0.7 --set demand.heavy=0.04 --set demand.bus_share=1 --set demand.bus_riders=1,20",
    ),
)
TIMINGS = (
    job("wall", f"{_STRESS} --duration 60 --mode wall --loss 0"),
    job("lockstep", f"{_STRESS} --duration 60 --cpu-scale 1"),
    job("lockstep-field", f"{_STRESS} --duration 60 --cpu-scale 1 --conditions field --through 700"),
    job("lockstep-loss", f"{_STRESS} --duration 60 --cpu-scale 4 --loss 0.2"),
    job("fleets", f"{_STRESS} --duration 15 --vehicles 120,250"),
    job("solver", f"{_STRESS} --solver"),
)


def on_junction(name: str, scenario: Path) -> Job:
    study = f"study {quote(str(scenario))} --duration 600 --seed 41-42"
    return job(name, f"{study} --cav 0 --controller site-plan", f"{study} --cav 0 0.5 1 --controller white")
