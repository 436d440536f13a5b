"""The built-in controllers, by the value of `control.lamps`."""

from rsu.controllers.actuated import Actuated
from rsu.controllers.fixed import Fixed
from rsu.controllers.max_pressure import MaxPressure
from rsu.controllers.paper import Paper
from rsu.controllers.site_plan import SitePlan
from rsu.controllers.white.controller import White
from rsu.controllers.white.ring import Ring
from rsu.view import Controller

BY_LAMP_LOGIC: dict[str, type[Controller]] = {
    "lookahead": White,
    "tally": Paper,
    "ring": Ring,
    "actuated": Actuated,
    "max-pressure": MaxPressure,
    "fixed": Fixed,
    "site-plan": SitePlan,
}
