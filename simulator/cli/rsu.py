"""`whitephase rsu`."""

from argparse import ArgumentParser, Namespace

from rsu.daemon import run_rsu
from simulator.cli.options import add_meeting, meeting


def add_arguments(parser: ArgumentParser) -> None:
    add_meeting(parser)


def main(args: Namespace) -> int:
    run_rsu(*meeting(args, "rsu"))
    return 0
