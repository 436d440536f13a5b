"""What the words in a count file mean."""

import re
from functools import lru_cache
from typing import NamedTuple

from bus.errors import BadInput
from simulator.scenario.approach import opposite
from simulator.scenario.text import quoted, words
from whitephase.counts.model import Request

_COMPASS = {"north": "N", "south": "S", "east": "E", "west": "W"}
_POINTS = (
    _COMPASS
    | {letter.lower(): letter for letter in _COMPASS.values()}
    | {a + b: _COMPASS[a] + _COMPASS[b] for a in ("north", "south") for b in ("east", "west")}
    | {point.lower(): point for point in ("NE", "NW", "SE", "SW")}
)
_TURNS = {
    word: turn
    for turn, spellings in {
        "L": "l lt left lefts",
        "T": "t th thr thru through throughs straight",
        "R": "r rt right rights rtor",
        "U": "u ut utrn uturn uturns",
    }.items()
    for word in spellings.split()
}
NO_COUNT = frozenset({"*", "-", "--", "\u2013", "\u2014", "na", "n/a", "null", "none", "nan"})
LEG_WORDS = frozenset({"leg", "from", "entry", "entrance", "origin", "arm"})
_APPROACH_WORDS = frozenset({"appr", "app", "approach"})
_FILLERS = frozenset({"turn", "turns", "turning", "vol", "volume", "count", "counts", "vph", "movement"})
_CLASSES = {  # the first that fits
    "semi": "articulated semi semitrailer trailer tractor combination ogv",
    "bus": "bus buse coach coache psv",
    "truck": "truck medium heavy heavie hv hgv lorry lorrie lkw",
    "car": "car auto light van motorcycle motorbike mc lgv taxi passenger pickup suv pkw motorized motorised",
}
_EVERY_CLASS = re.compile(r"((all|total|totals|tot|veh|vehs|vehicle|vehicles|motor|classes) ?)+")


class Heading(NamedTuple):
    """The meaning of a label such as NBL, `n_appr_cars_l` or "From North"."""

    point: str  # of the compass; empty if it names none
    sense: str  # "travel", "leg", or empty if the label does not say
    turn: str  # L, T, R or U, or at a fifth leg HL, HR, BL or BR, for hard and bear; empty if it names none
    rest: str  # the other words, such as a vehicle class

    def direction(self, request: Request) -> str:
        """The direction of travel: NB, SB, EB or WB, or a diagonal such as NE."""
        sense = self.sense or request.directions
        if len(self.point) == 2:
            return opposite(self.point) if sense == "leg" else self.point
        if sense is None:
            raise BadInput(
                f"a bare {self.point} can name the leg that traffic comes from, or the way it travels; "
                f"add --directions leg (then it is {opposite(self.point + 'B')}) "
                f"or --directions travel (then it is {self.point}B)"
            )
        return opposite(self.point + "B") if sense == "leg" else self.point + "B"


@lru_cache(maxsize=4096)
def heading_of(label: str) -> Heading:
    point = sense = turn = ""
    rest = []
    for word in _split(label):
        if word in _POINTS and not point:
            point = _POINTS[word]
        elif word == "bound":
            sense = "travel"
        elif word in LEG_WORDS | _APPROACH_WORDS:
            sense = sense or "leg"
        elif word in _TURNS and not turn:
            turn = _TURNS[word]
            rest += ["on red"] if word == "rtor" else []
        elif word == "2" and turn in ("L", "R"):
            turn = "H" + turn
        elif word not in _FILLERS:
            rest.append(word)
    if turn in ("L", "R") and {"hard", "bear"} & set(rest):
        turn, rest = (
            ("H" if "hard" in rest else "B") + turn,
            [word for word in rest if word not in ("hard", "bear")],
        )
    return Heading(point, sense, turn, " ".join(rest))


def _split(label: str) -> list[str]:
    """The label's words, with NBL, NEL and northbound taken apart."""
    text = " ".join(words(label[:200]))
    text = re.sub(r"\b(north|south) (east|west)", r"\1\2", text)
    text = re.sub(r"^([nsew])x ", r"\1 leg ", text)  # nx_peds: those who cross the north leg
    text = re.sub(r"(north|south|east|west)bound", r"\1 bound ", text)
    text = re.sub(rf"\b([nsew]) ?b({'|'.join(_TURNS)})?\b", r"\1 bound \2", text)
    return re.sub(r"^([ns][ew])([ltru])( 2)?$", r"\1 bound \2\3", text).split()


def not_motorised(label: str) -> str:
    """What a class is called if it is no motor traffic, else nothing."""
    text = " ".join(words(label))
    if re.search(r"\b(bicycl|bike|cycl|pedal|e?scooter)", text) and "motor" not in text:
        return "bicycles"
    return "pedestrians" if re.search(r"\b(peds?\b|pedestrian|crosswalk|c?cw\b)", text) else ""


def motor_class(label: str) -> str:
    """car, truck, semi or bus; nothing if the label names no motor vehicles."""
    singular = {word.removesuffix("s") for word in words(label)} | set(words(label))
    if not_motorised(label):
        return ""
    return next((name for name, spellings in _CLASSES.items() if singular & set(spellings.split())), "")


def is_motor_class(text: str) -> bool:
    return text == "on red" or bool(motor_class(text))


def is_class(label: str) -> bool:
    return bool(motor_class(label) or not_motorised(label))


def is_every_class(label: str) -> bool:
    return bool(_EVERY_CLASS.fullmatch(" ".join(words(label))))


def column_named(header: list[str], *names: str) -> int | None:
    """The column with the first of these names that the header has. Names are in lower case, without gaps."""
    keys = ["".join(words(cell)) for cell in header]
    return next((keys.index(name) for name in names if name in keys), None)


def count_of(cell: str) -> float:
    """A blank, or a mark for "no such movement", is zero."""
    if cell.isascii() and cell.isdigit() and len(cell) < 7:
        return int(cell)
    if not cell or cell.lower() in NO_COUNT:
        return 0
    if re.fullmatch(r"[1-9]\d{0,2}[,. '\u2019]\d{3}", cell) and not re.fullmatch(r"\d+\.000", cell):
        return int(re.sub(r"\D", "", cell))  # no count has three decimals
    if re.fullmatch(r"\d{1,6}[.,]\d+|\d([.,]\d+)?[eE]\+?0?[0-5]", cell):
        return float(cell.replace(",", "."))
    raise BadInput(f"{quoted(cell)} is not a count of vehicles")
