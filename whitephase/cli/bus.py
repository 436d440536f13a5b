"""`whitephase bus`."""

from argparse import ArgumentParser, Namespace

from bus.net.loop import run_daemon
from bus.radio.channel import Channel
from whitephase.cli.options import add_meeting, meeting


def add_arguments(parser: ArgumentParser) -> None:
    add_meeting(parser, hub=True)
    parser.add_argument("--seed", type=int, default=1, help="for loss and jitter (default: 1)")


def main(args: Namespace) -> int:
    run_daemon("bus", lambda setup: Channel.of(setup, args.seed), *meeting(args, "bus"))
    return 0
