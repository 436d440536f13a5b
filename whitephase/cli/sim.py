"""`whitephase sim`.

Of the faults it can cause only blackout, blind, brake-human and run-red, as it starts no daemon.
"""

from argparse import ArgumentParser, Namespace

from simulator.launch.run import run_simulator
from whitephase.cli.experiment import ProgressLine, add_experiment, conclude, scenario_of
from whitephase.cli.options import add_meeting, meeting


def add_arguments(parser: ArgumentParser) -> None:
    add_experiment(parser)
    add_meeting(parser, hub=True)


def main(args: Namespace) -> int:
    address, key = meeting(args, "sim")
    scenario = scenario_of(args, mode="wall")
    with ProgressLine() as progress:
        summary = run_simulator(scenario, args.out, address, key, force=args.force, watch=progress.show)
    return conclude(summary, args.out, stop_is_failure=False)
