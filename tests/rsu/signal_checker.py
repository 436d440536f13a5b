"""The signal rules, read off a finished record of lamps. It shares nothing with the code that it judges."""

from itertools import groupby, pairwise

from bus.messages.cabinet import Lamp

RED, YELLOW, GREEN, WHITE, _, *_ = Lamp


def broken_rules(setup, record, period_s, min_white=True):
    """`record` holds each lane's lamp for each period. Before it, everything has long been red."""
    site, timing = setup.site, setup.timing
    broken = []
    for lane, column in zip(site.lanes, zip(*record, strict=True), strict=True):
        spells = [(lamp, len(list(run)) * period_s) for lamp, run in groupby(column)]
        broken += [f"{lane.name}: {rule}" for rule in _lane_faults(lane, timing, spells, min_white)]
    all_red = round(timing.all_red_s / period_s)
    change = all_red + round(timing.yellow_s / period_s)
    for lane, foe in {(site.paths[c.path].lane, site.paths[c.other].lane) for c in site.conflicts}:
        for now, shown in enumerate(record):
            past = [earlier[foe] for earlier in record[max(0, now - change) : now + 1]]
            recent = set(past[-all_red - 1 :])
            if shown[lane] == GREEN and recent != {RED}:
                broken.append(f"(14), (21): green on {lane} at {now} against {foe}")
            ends_green = (GREEN, YELLOW) in pairwise(past)
            if shown[lane] == WHITE and (GREEN in recent or ends_green):
                broken.append(f"(14), (22): white on {lane} at {now} against {foe}")
    return broken


def _lane_faults(lane, timing, spells, min_white):
    for number, (lamp, length_s) in enumerate(spells):
        before = spells[number - 1][0] if number else RED
        if lamp == GREEN and length_s > timing.max_green_s:
            yield "(17) maximum green"
        if lamp == YELLOW and (before == RED or length_s > timing.yellow_s):
            yield "(18) yellow from red, or too long"
        if number + 1 == len(spells):
            return
        after, after_s = spells[number + 1]
        if lamp == YELLOW and (length_s < timing.yellow_s or after != RED):
            yield "(18) yellow"
        if lamp in (GREEN, WHITE) and after == RED:
            yield "(19), (20) no yellow"
        if lamp == RED and before == YELLOW and length_s < timing.all_red_s:
            yield "(21) all-red"
        if min_white and lamp == WHITE and before == RED and length_s < lane.min_white_s:
            yield "(16) minimum white"
        if lamp == GREEN and after == YELLOW and length_s < lane.min_active_s:
            yield "(15) minimum active time"
        closes = [later for later, _ in spells[number + 1 : number + 3]] == [WHITE, YELLOW]
        if min_white and lamp == GREEN and closes and length_s + after_s < lane.min_active_s:
            yield "(15) minimum active time"
