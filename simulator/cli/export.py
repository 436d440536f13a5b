"""`whitephase export`: a run's trajectories, for other tools."""

import argparse
from pathlib import Path

from bus.errors import BadInput
from simulator.measures.fcd import fcd_text
from simulator.measures.stored import StoredRun


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a run's folder")
    parser.add_argument(
        "--fcd",
        type=Path,
        metavar="FILE",
        required=True,
        help="write SUMO floating car data to this new file",
    )


def main(args: argparse.Namespace) -> int:
    run = StoredRun(args.folder)
    try:
        file = args.fcd.open("x", encoding="utf-8")
    except FileExistsError as error:
        raise BadInput(f"{args.fcd}: already exists; choose another name or remove it") from error
    except OSError as error:
        raise BadInput(f"{args.fcd}: cannot write: {error.strerror}") from error
    try:
        with file:
            file.writelines(fcd_text(run))
    except BaseException:
        args.fcd.unlink()  # half an export would pass for a shorter run
        raise
    return 0
