"""`whitephase doctor`.

It takes any role's key, and disturbs no run. The exit status is 1 if a check fails:

  system    Python is not 64-bit
  key       it is needed and missing, or cannot be read; a warning if others can read it
  sim, bus  the hub is absent, refuses the key or speaks another protocol version
  clock     the offset to the run's time is not known to 50 ms
  timers    the worst of 200 wake-ups is 50 ms late
  solver    the worst of 60 solves takes a round's 60 ms; it also gives this board's --cpu-scale
  lamps     the pin map is bad, or no driver reaches the pins

Clock, timers and solver warn at half their limit. With no --address, an absent hub is only a warning.
The scale measures the solver alone, so it is only an estimate for the rest of a daemon's work.
"""

import textwrap
from argparse import ArgumentParser, Namespace
from pathlib import Path

from bus.net.address import parse_address
from whitephase.cli.options import add_meeting
from whitephase.deploy.doctor import FAILED, examine


def add_arguments(parser: ArgumentParser) -> None:
    add_meeting(parser)
    parser.add_argument(
        "--pins", type=Path, metavar="FILE", help="this board is to drive lamps, by this pin map"
    )


def main(args: Namespace) -> int:
    failed = False
    for finding in examine(parse_address(args.address) if args.address else None, args.key, args.pins):
        print(f"{finding.verdict:<7} {finding.subject:<9} {finding.fact}", flush=True)
        if finding.advice:
            print(textwrap.indent(finding.advice, " " * 18))
        failed |= finding.verdict == FAILED
    return int(failed)
