"""The RSU and its head, each as a process. Each loads only its own code."""

from contextlib import closing
from pathlib import Path

from bus.errors import BadInput
from bus.member import Build
from bus.net.address import Address
from bus.net.keys import Key
from bus.net.loop import run_daemon
from bus.node import Node
from bus.settings import Setup
from rsu.head.output import Output, WithOutput


class _Misfit(BaseException):
    """An output does not fit the site. A daemon outlives any ordinary exception, and would only try again."""


def run_rsu(address: Address, key: Key | None, output: Output | None = None) -> None:
    from rsu.node import Rsu

    _run("rsu", Rsu, output, address, key)


def run_head(address: Address, key: Key | None, latch_path: Path, output: Output | None = None) -> None:
    from rsu.head.latch import FileLatch
    from rsu.head.node import Head

    _run("head", lambda setup: Head(setup, FileLatch(latch_path)), output, address, key)


def _run(name: str, build: Build, output: Output | None, address: Address, key: Key | None) -> None:
    if output is None:
        run_daemon(name, build, address, key)
        return

    def build_with_output(setup: Setup) -> Node:
        try:
            return WithOutput(build(setup), output, setup)
        except BadInput as error:
            raise _Misfit(error) from None

    with closing(output):
        try:
            run_daemon(name, build_with_output, address, key)
        except _Misfit as misfit:
            raise BadInput(str(misfit)) from None
