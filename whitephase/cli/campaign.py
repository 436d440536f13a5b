"""`whitephase campaign`.

Each run draws a site (mostly the paper's), a controller (mostly `white`), 300 to 900 veh/h a lane (less
on other sites), any share of CAVs and of drivers with no OBU, a radio with up to 60% loss in bursts and
200 ms of latency and jitter, and up to twelve overlapping faults of up to 40 s. `blind` is drawn only
under `field`, and `run-red` never, as not all its cases can be saved.

A run fails on a collision, a broken signal rule, an entry on red, anyone stranded, or an exception. Each
such run is listed with the command that repeats it. A larger --crossings extends the campaign in --out.
After a change to the code, use a new folder: finished runs are not done again.
"""

from argparse import ArgumentParser, Namespace
from typing import Any

from simulator.scenario.conditions import CONDITIONS
from whitephase.cli.batch import add_batch, report_failures, whole_number, work_through
from whitephase.study.campaign import TERMS, Campaign
from whitephase.study.pool import Workers
from whitephase.study.store import open_store

MAX_CROSSINGS = 10_000_000  # days of one core


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--crossings",
        type=whole_number(1, MAX_CROSSINGS),
        default=50_000,
        metavar="N",
        help="go on until this many vehicles have crossed (default: 50000)",
    )
    add(
        "--seed",
        type=whole_number(0, 2**63 - 1),
        default=1,
        metavar="N",
        help="decides every run (default: 1)",
    )
    add(
        "--duration",
        type=whole_number(10, 3600),
        default=180,
        metavar="SECONDS",
        help="of a run's arrivals, give or take a third (default: 180)",
    )
    add("--conditions", choices=CONDITIONS, default="ideal", help="of every run (default: ideal)")
    add(
        "--sites",
        choices=("usual", "random"),
        default="usual",
        help="random: a new junction, with heavy vehicles, for every run (default: four usual ones)",
    )
    add(
        "--pedestrians",
        type=whole_number(0, 3600),
        default=0,
        metavar="N",
        help="up to this many an hour at each crosswalk; some runs then have emergency vehicles too",
    )
    add("--fail-fast", action="store_true", help="stop at the first run that fails")
    add_batch(parser)


def main(args: Namespace) -> int:
    campaign = Campaign(
        args.seed, args.crossings, args.duration, args.conditions, args.sites, args.pedestrians
    )
    with open_store(args.out, TERMS, campaign.terms) as store:

        def progress() -> tuple[int, int]:
            summaries = (result["summary"] for result in store.results.values())
            return sum(summary["finished"] for summary in summaries if summary), campaign.crossings

        try:
            work_through(
                store, campaign.trials(), Workers(args.jobs), progress, "crossings", fail_fast=args.fail_fast
            )
        finally:
            totals = campaign.totals(store)
            store.write_json("campaign.json", totals)
            _print_totals(totals)
        return report_failures(store)


def _print_totals(totals: dict[str, Any]) -> None:
    def listed(counts: dict[str, int]) -> str:
        return ", ".join(f"{count} {name}" for name, count in counts.items())

    lines = {
        "Crossings": f"{totals['crossings']:,} in {totals['runs']} runs",
        "On white": f"{totals['crossed_on_white']:,} crossed under conflicting whites, "
        f"{totals['humans_led_on_white']:,} of them humans",
        "Control": listed(totals["controllers"]),
        "Sites": listed(totals["sites"]),
        "Faults": listed(totals["faults"]),
        "Wait": f"at most {totals['max_wait_s']:.1f} s first in line",
        "On foot": "{crossed:,} crossed, {stranded} stranded, at most {max_wait_s} s of waiting".format_map(
            totals["pedestrians"]
        ),
        "Safety": f"{totals['collisions']} collisions, {totals['signal_violations']} signal violations "
        f"({totals['red_entries']} entries on red), {totals['stranded']} stranded",
        "Verdict": "passed" if totals["passed"] else "FAILED" if totals["failures"] else "not finished",
    }
    for label, text in lines.items():
        print(f"{label:<10} {text}")
