"""Signal controllers. Each only wishes; `rsu.rules` decides what the lamps may do."""

from bus.settings import Setup
from rsu.view import Controller

WITH_WHITE = ("white", "paper")
VOTED = (*WITH_WHITE, "no-white")


def make_controller(setup: Setup) -> Controller:
    from rsu.controllers.actuated import Actuated
    from rsu.controllers.fixed import Fixed
    from rsu.controllers.max_pressure import MaxPressure
    from rsu.controllers.white.controller import White

    if setup.control.controller == "paper":
        from rsu.controllers.paper import Paper  # the only one that loads HiGHS

        return Paper(setup)
    kinds = {
        "white": White,
        "no-white": White,
        "actuated": Actuated,
        "max-pressure": MaxPressure,
        "fixed": Fixed,
    }
    controller: Controller = kinds[setup.control.controller](setup)
    return controller
