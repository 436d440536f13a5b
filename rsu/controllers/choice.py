"""The controllers by name."""

from collections.abc import Callable

from bus.settings import Setup
from rsu.controllers.actuated import Actuated
from rsu.controllers.fixed import Fixed
from rsu.controllers.max_pressure import MaxPressure
from rsu.controllers.paper import Paper
from rsu.controllers.white.controller import White
from rsu.controllers.white.ring import Ring
from rsu.view import Controller

BY_NAME: dict[str, Callable[[Setup], Controller]] = {
    "white": White,
    "paper": Paper,
    "no-white": Ring,
    "actuated": Actuated,
    "max-pressure": MaxPressure,
    "fixed": Fixed,
}
WITH_WHITE = ("white", "paper")
VOTED = (*WITH_WHITE, "no-white")
