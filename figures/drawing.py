"""Saves a plot so that the same figures give the same bytes."""

from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure


def save(axes: Axes, path: Path) -> None:
    assert isinstance(axes.figure, Figure)
    with matplotlib.rc_context({"svg.hashsalt": path.stem}):
        axes.figure.savefig(path, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
