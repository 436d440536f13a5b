"""The figures of safety."""

from figures.jobs import EXCESSES
from figures.results import Results, table

ROWS = {
    "campaign-ideal": "`ideal`",
    "campaign-field": "`field`",
    "campaign-random": "Random junctions, trucks",
    "campaign-people": "`field`, pedestrians, ambulances",
}
HARMS = {
    "collisions": "collisions",
    "signal_violations": "broken signal rules",
    "stranded": "stranded vehicles",
}


def headline(results: Results) -> str:
    found = [results.file(job, "campaign") for job in ROWS]
    harms = ", ".join(f"{sum(each[key] for each in found)} {name}" for key, name in HARMS.items())
    return f"In {sum(each['crossings'] for each in found):,} simulated crossings with random faults: {harms}."


def campaigns(results: Results) -> str:
    def row(job: str) -> list[object]:
        found = results.file(job, "campaign")
        counts = (
            f"{count:,}"
            for count in (found["crossings"], found["crossed_on_white"], sum(found["faults"].values()))
        )
        return [ROWS[job], *counts, *(found[key] for key in HARMS), f"{found['max_wait_s']:.0f}"]

    heading = (
        "Campaign",
        "Crossings",
        "On white",
        "Faults",
        "Collisions",
        "Broken rules",
        "Stranded",
        "Longest wait, s",
    )
    people = results.file("campaign-people", "campaign")["pedestrians"]
    return (
        f"{table(heading, map(row, ROWS))}\n\nIn the last, {people['crossed']:,} pedestrians crossed and "
        f"{people['stranded']} were stranded; "
        f"the longest wait, faults included, was {people['max_wait_s']:.0f} s."
    )


def envelope(results: Results) -> str:
    def row(excess: int) -> list[object]:
        cell = results.cell("field", "white", 0.7, {"sensors.excess": excess} if excess > 1 else {})
        longest_s = max(summary["max_wait_s"] for summary in cell.summaries)
        return [excess, *map(cell.total, ("finished", "collisions", "signal_violations")), f"{longest_s:.0f}"]

    heading = ("`sensors.excess`", "Crossings", "Collisions", "Broken rules", "Longest wait, s")
    return table(heading, map(row, (1, *EXCESSES)))


def red_running(results: Results) -> str:
    def case(share: float) -> str:
        cell = results.cell("field", "white", share, {"drivers.red_running_share": 0.5})
        runners, collisions = cell.total("red_runners"), cell.total("collisions")
        return f"{runners} runners caused {collisions} collisions at {share:.0%} CAVs"

    return f"Under `field`, with half the drivers willing to be 2 s late, {case(0.3)}, and {case(0.7)}."
