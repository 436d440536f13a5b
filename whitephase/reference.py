"""The manual's page of settings, from their declarations: `python -m whitephase.reference` prints it."""

from collections.abc import Iterator

from simulator.scenario.approach import Approach
from simulator.scenario.document import TABLES, TopKeys
from simulator.scenario.fields import Field, fields_of
from simulator.scenario.sheets import CrosswalkSheet, LaneSheet, TurnSheet

INTRODUCTION = """\
# Settings

Every key of a [scenario](scenario.md), with its default and its range. Numbers in round brackets are the
paper's equations. `make reference` writes this page from the code.
"""


def page() -> str:
    tables: dict[str, type] = {"The top of the file": TopKeys, "`[site]` and `[approach.NAME]`": Approach}
    tables |= {
        "`[lane.NAME]`": LaneSheet,
        "`[lane.NAME.TURN]`": TurnSheet,
        "`[crosswalk.NAME]`": CrosswalkSheet,
    }
    tables |= {f"`[{name}]`": kind for name, kind in TABLES.items()}
    return INTRODUCTION + "".join(
        f"{line}\n" for title, kind in tables.items() for line in _table(title, kind)
    )


def _table(title: str, kind: type) -> Iterator[str]:
    yield f"\n## {title}\n"
    for key, field in fields_of(kind).items():
        if key == field.key:
            default = _spelled(getattr(kind(), field.name), field.dimension.unit)
            setting, value = field.setting, " ".join(filter(None, (f"`{key}`", default, _range(field))))
            reasons = filter(None, (setting.meaning, setting.why_not_lower, setting.why_not_higher))
            yield f"- {value}: {'; '.join(reasons)}"


def _range(field: Field) -> str:
    if field.setting.choices:
        return f"[{', '.join(f'`{choice}`' for choice in field.setting.choices)}]"
    if field.hint in (bool, str, str | None, tuple[str, ...]):
        return ""
    return f"[{field.setting.low:g}..{field.setting.high:g}]"


def _spelled(value: object, unit: str) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return f"{value:.6g} {unit}".rstrip()
    if isinstance(value, tuple):
        return ", ".join(_spelled(item, unit) for item in value)
    return f"`{value}`" if value else ""


if __name__ == "__main__":
    print(page(), end="")
