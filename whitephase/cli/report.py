"""`whitephase report`.

The file needs no network, and replaces an earlier report but no other file. Each chart can be saved as SVG,
or as PNG at 300 dpi. Totals, near misses and latency always cover the whole run.

A run's charts match the paper's figures 11, 13 to 15 and 18 to 20, and a study's 10, 12, 16 and 17.
"""

from argparse import ArgumentParser, Namespace
from importlib.util import find_spec
from pathlib import Path

from bus.errors import BadInput


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="of a run, a study or a stress test")
    parser.add_argument("--out", type=Path, metavar="FILE", help="default: report.html in DIR")
    add = parser.add_argument_group("the part of a run whose vehicles and signals are drawn").add_argument
    add("--from", dest="from_s", type=float, default=0.0, metavar="SECONDS", help="default: 0")
    add("--to", dest="to_s", type=float, metavar="SECONDS", help="default: the end, or 1800 s later")


def main(args: Namespace) -> int:
    if find_spec("matplotlib") is None:  # as on a board that was installed without it
        raise BadInput("a report needs matplotlib: pip install matplotlib")
    from whitephase.report.write import write_report

    print(write_report(args.folder, args.from_s, args.to_s, args.out))
    return 0
