"""SUMO's XML files, read with limits."""

import gzip
import io
import math
import re
import xml.etree.ElementTree as ET
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from bus.errors import BadInput
from simulator.scenario.text import decode, naming, quoted, read_bytes

LIMIT_MB = 100  # unpacked: a city's network
MAX_FILES = 100
MAX_DEPTH = 20


class File(NamedTuple):
    """One that has been read."""

    path: Path
    root: ET.Element


class Inputs(NamedTuple):
    """A network, and all that goes with it."""

    net: File
    others: list[File]  # additional files, then routes
    begin_s: float | None
    end_s: float


def read_inputs(path: Path, routes: Sequence[Path]) -> Inputs:
    """`routes` take the place of a configuration's own."""
    first = read_xml(path)
    if first.root.tag == "net":
        return Inputs(first, list(_with_included(routes)), None, math.inf)
    options = {
        each.tag: each.get("value", each.get("v", each.text or "")).strip() for each in first.root.iter()
    }

    def named(*keys: str) -> list[Path]:
        listed = next((options[key] for key in keys if key in options), "")
        return [
            path.parent / name.strip().replace("\\", "/") for name in re.split("[,;]", listed) if name.strip()
        ]

    with naming(path):
        if len(nets := named("net-file", "net", "n")) != 1:
            raise BadInput("is neither a SUMO network nor a configuration that names one net-file")
        begin_s, end_s = (
            seconds(options[key], key) if options.get(key) else None for key in ("begin", "end")
        )
    if (net := read_xml(nets[0])).root.tag != "net":
        raise BadInput(f"{net.path}: is no SUMO network: it begins with {quoted(net.root.tag)}")
    others = [*named("additional-files", "additional", "a"), *(routes or named("route-files", "routes", "r"))]
    return Inputs(
        net, list(_with_included(others)), begin_s, math.inf if end_s is None or end_s < 0 else end_s
    )


def read_xml(path: Path) -> File:
    with naming(path):
        if path.exists() and not path.is_file():
            raise BadInput("is not a file")
        text = decode(_unpacked(read_bytes(path, LIMIT_MB)))
        if declared := re.search(r"<!(DOCTYPE|ENTITY)", text):
            line = text.count("\n", 0, declared.start()) + 1
            raise BadInput(f"line {line}: declares a {declared[1]}, which no SUMO file needs; remove it")
        try:
            root = ET.fromstring(re.sub(r"^\s*<\?xml.*?\?>", lambda head: "\n" * head[0].count("\n"), text))
        except ET.ParseError as error:
            raise BadInput(f"is not valid XML: {error}") from None
        level = [root]
        for _ in range(MAX_DEPTH):
            level = [child for each in level for child in each]
        if level:
            raise BadInput(f"is nested more than {MAX_DEPTH} deep")
    return File(path, root)


def number(text: str, what: str, least: float = 0.0) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not least <= value < 1e12:
        raise BadInput(f"{what}: {quoted(text)} is not a number from {least:g} up")
    return value


def seconds(text: str, what: str) -> float:
    """Plain, or as [days:]hours:minutes:seconds."""
    parts = text.split(":")[::-1]
    if len(parts) not in (3, 4):
        return number(text, what, least=-1e9)
    return sum(number(part, what) * unit_s for part, unit_s in zip(parts, (1, 60, 3600, 86400), strict=False))


def _unpacked(data: bytes) -> bytes:
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(LIMIT_MB * 10**6 + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise BadInput(f"is a damaged gzip file: {error}") from None
    if len(data) > LIMIT_MB * 10**6:
        raise BadInput(f"unpacks to more than the limit of {LIMIT_MB} MB")
    return data


def _with_included(paths: Sequence[Path]) -> Iterator[File]:
    """Each file once, so that files which include each other end."""
    waiting, seen = list(paths), set[Path]()
    while waiting:
        if (path := waiting.pop(0)).resolve() in seen:
            continue
        seen.add(path.resolve())
        if len(seen) > MAX_FILES:
            raise BadInput(f"{path}: is one more than the limit of {MAX_FILES} files")
        yield (file := read_xml(path))
        waiting += [path.parent / each.get("href", "") for each in file.root.iter("include")]
