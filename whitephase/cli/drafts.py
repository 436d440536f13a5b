"""What `counts` and `import` share: writing a new scenario, and telling the user about it."""

import sys
from collections.abc import Iterable
from pathlib import Path

from bus.errors import BadInput
from bus.files import open_new
from simulator.scenario.text import printable


def write_scenario(text: str, out: Path, warnings: Iterable[str]) -> None:
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        file = open_new(out)
    except OSError as error:
        cause = (
            "already exists; choose another name" if out.exists() else f"cannot be written: {error.strerror}"
        )
        raise BadInput(f"{out}: {cause}") from None
    try:
        with file:
            file.write(text.encode())
    except OSError:
        out.unlink()  # half a scenario could pass for a whole one
        raise
    for warning in warnings:
        print(f"whitephase: warning: {warning}", file=sys.stderr)


def say(lines: Iterable[str]) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print("\n".join(map(printable, lines)).encode(encoding, errors="replace").decode(encoding))
