"""The figure that --plot writes."""

import os

from ..analysis.plots import plot_decisions, plot_objectives
from ..extras import require
from ..files import atomic_write, check_writable
from ..members import Members


def _format_of(path: str) -> str:
    return os.path.splitext(path)[1][1:].lower() or "png"


def check_picture(path: str | None) -> None:
    """Fail before the run if its picture could not be written."""
    if path is None:
        return
    formats = require("matplotlib.figure", "plot").Figure().canvas.get_supported_filetypes()
    if _format_of(path) not in formats.keys() - {"pgf"}:  # pgf would run TeX on the column names
        raise ValueError(f"--plot is {path!r}; end the name with .png, .svg or .pdf")
    check_writable(path)


def save_picture(members: Members, path: str | None) -> None:
    if path is None:
        return
    panels = [(plot_objectives, "objective", members.objectives.shape[1])]
    if members.decisions.shape[1]:
        panels.append((plot_decisions, "decision", members.decisions.shape[1]))
    figure = require("matplotlib.figure", "plot").Figure(
        figsize=(5.8 * len(panels), 4.8), layout="constrained"
    )
    for index, (plot, space, dimensions) in enumerate(panels, 1):
        ax = figure.add_subplot(1, len(panels), index, projection="3d" if dimensions == 3 else None)
        plot(members, ax)
        ax.set_title(f"{space.capitalize()} space")
    with atomic_write(path) as file:
        figure.savefig(file, format=_format_of(path), dpi=130)
