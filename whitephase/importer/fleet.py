"""SUMO's vehicle types, as the settings of the five classes."""

from collections import Counter
from collections.abc import Sequence

from bus.settings import Vehicles
from simulator.scenario.fields import fields_of
from simulator.scenario.text import naming, quoted
from whitephase.importer.files import number
from whitephase.importer.trips import CLASS_OF, Passage

_CAR = {  # SUMO's attribute, our setting, and SUMO's default
    "length": ("length_m", 5.0),
    "width": ("width_m", 1.8),
    "accel": ("max_accel_mps2", 2.6),
    "decel": ("max_brake_mps2", 4.5),
    "minGap": ("min_gap_m", 2.5),
    "tau": ("human_reaction_s", 1.0),
}
_OTHERS = {
    "length": "length_m",
    "width": "width_m",
    "accel": "accel_mps2",
}  # whose defaults are SUMO's already


def vehicle_settings(passages: Sequence[Passage], notes: list[str]) -> dict[str, float]:
    """Each class is as its commonest type."""
    settings, fields = dict(_CAR.values()), fields_of(Vehicles)
    for name in sorted({CLASS_OF[each.v_class] for each in passages}):
        types = Counter(each.vehicle_type for each in passages if CLASS_OF[each.v_class] == name)
        keys = (
            {key: own for key, (own, _) in _CAR.items()}
            if name == "car"
            else {key: f"{name}_{own}" for key, own in _OTHERS.items()}
        )
        [(usual, _)] = types.most_common(1)
        for key, setting in keys.items():
            if key in usual.attrib and setting in fields:
                with naming(f"vType {quoted(usual.get('id'))}"):
                    given, allowed = number(usual.attrib[key], key), fields[setting].setting
                settings[setting] = min(max(given, allowed.low), allowed.high)
                if settings[setting] != given:
                    notes.append(f"a {name}'s {key} of {given:g} is brought to {settings[setting]:g}")
        like = [usual.get(key) for key in ("vClass", *keys)]
        if others := sum(
            total for each, total in types.items() if [each.get(key) for key in ("vClass", *keys)] != like
        ):
            notes.append(
                f"{others:,} vehicles of other types count as the {name} {quoted(usual.get('id', 'of SUMO'))}"
            )
    return settings
