"""`whitephase status`.

It needs a tap's key. The exit status is 1 if no run is under way, or a roadside daemon is missing.
The JSON has "format": 1.
"""

import json
from argparse import ArgumentParser, Namespace

from bus.errors import BadInput
from whitephase.cli.options import add_meeting, listening
from whitephase.deploy.status import describe, look

MAX_SECONDS = 3600  # for longer, use `stress --address`


def add_arguments(parser: ArgumentParser) -> None:
    add_meeting(parser)
    parser.add_argument("--seconds", type=float, default=3.0, help="how long to listen (default: 3)")
    parser.add_argument("--json", action="store_true", help="print JSON in place of the tables")


def main(args: Namespace) -> int:
    if not 2 <= args.seconds <= MAX_SECONDS:
        raise BadInput(f"--seconds {args.seconds:g}: must be from 2 to {MAX_SECONDS}")
    status = look(*listening(args), args.seconds)
    print(json.dumps(status, indent=1) if args.json else describe(status))
    return 0 if status["run"] and not status["missing"] else 1
