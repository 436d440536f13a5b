"""Vehicles and lamps on the paper's site, placed by hand."""

from bus.messages.cabinet import LONG_AGO_S, Face, Lamp
from bus.settings import Setup
from bus.site import SiteMap
from rsu.view import Track
from tests.layouts import paper_site

SETUP = Setup(paper_site())
SITE = SiteMap(SETUP.site)
PATH = {path.name: index for index, path in enumerate(SITE.paths)}  # each lane has one, of the same number
BAR_M, TOP_MPS = SITE.lanes[0].stop_bar_m, SITE.lanes[0].speed_limit_mps
BRAKE_MPS2, EMERGENCY_MPS2 = SETUP.vehicles.max_brake_mps2, SETUP.vehicles.emergency_brake_mps2
NOW = 100.0
NEXT = NOW + 0.5
RED, YELLOW, GREEN, WHITE, FLASH, PERMISSIVE = Lamp


def track(vehicle, path, to_bar_m, speed_mps=0.0, cav=True, silent_s=0.0):
    return Track(
        vehicle,
        PATH[path],
        BAR_M - to_bar_m,
        speed_mps,
        to_bar_m,
        0.0,
        heard_s=NOW - silent_s,
        automated=cav,
        negotiates=cav and not silent_s,
    )


def human(vehicle, path, to_bar_m, speed_mps=0.0):
    return track(vehicle, path, to_bar_m, speed_mps, cav=False)


def face(*changes):
    """From a long red through each (lamp, time)."""
    shown = Face(RED, LONG_AGO_S)
    for lamp, at_s in changes:
        shown = shown.showing(lamp, at_s)
    return shown


def faces(**lit):
    """A bare lamp has shown for 30 s."""
    return [each if isinstance(each := lit.get(name, RED), Face) else face((each, NOW - 30)) for name in PATH]


def conflict(path, other):
    return SITE.conflicts[PATH[path]][PATH[other]]


def names(lanes):
    return {SITE.lanes[lane].name for lane in lanes}


def foes(name):
    return names(SITE.conflicting_lanes[PATH[name]])
