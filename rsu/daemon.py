"""The RSU and its head, each as a process. Each loads only its own code."""

from pathlib import Path

from bus.net.address import Address
from bus.net.keys import Key
from bus.net.loop import run_daemon


def run_rsu(address: Address, key: Key | None) -> None:
    from rsu.node import Rsu

    run_daemon("rsu", Rsu, address, key)


def run_head(address: Address, key: Key | None, latch_path: Path) -> None:
    from rsu.head.latch import FileLatch
    from rsu.head.node import Head

    run_daemon("head", lambda setup: Head(setup, FileLatch(latch_path)), address, key)
