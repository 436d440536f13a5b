"""Where the broadcast goes, and what it says about the intersection."""

import re
from typing import NamedTuple

from bus.errors import BadInput

# None of them lets a receiver take white for a protected green.
WHITE_STATES = {
    "unavailable": "unavailable",
    "stop": "stop-And-Remain",
    "caution": "caution-Conflicting-Traffic",
}


class Station(NamedTuple):
    host: str
    port: int
    latitude_deg: float | None = None  # of the intersection's centre; None is sent as unavailable
    longitude_deg: float | None = None
    intersection_id: int = 1
    white: str = "unavailable"


def parse_station(
    address: str, origin: str | None, intersection_id: str | None, white: str | None
) -> Station:
    """From the text of the `--j2735` options."""
    intersection_id, white = intersection_id or "1", white or "unavailable"
    target = re.fullmatch(r"(?:udp://)?\[?([^\s\[\]]+?)\]?:([0-9]{1,5})", address.strip())
    if not target or not 0 < int(target[2]) < 2**16:
        raise BadInput(f"--j2735: {address!r:.60} is not HOST:PORT")
    if not re.fullmatch(r"[0-9]{1,5}", intersection_id.strip()) or int(intersection_id) >= 2**16:
        raise BadInput(f"--j2735-id: {intersection_id!r:.60} is not a whole number from 0 to 65535")
    if white.lower() not in WHITE_STATES:
        raise BadInput(f"--j2735-white: {white!r:.60} is not one of {', '.join(WHITE_STATES)}")
    latitude_deg, longitude_deg = (None, None) if origin is None else _origin(origin)
    return Station(
        target[1], int(target[2]), latitude_deg, longitude_deg, int(intersection_id), white.lower()
    )


def _origin(text: str) -> tuple[float, float]:
    degrees = r"\s*([-+]?[0-9]{1,3}(?:\.[0-9]*)?)°?\s*"
    place = re.fullmatch(f"{degrees}[,; ]{degrees}", text.replace("\u2212", "-"))
    if not place or abs(float(place[1])) > 90 or abs(float(place[2])) > 180:
        raise BadInput(
            f"--j2735-origin: {text!r:.60} is not LATITUDE,LONGITUDE in degrees, such as 35.78,-78.68"
        )
    return float(place[1]), float(place[2])
