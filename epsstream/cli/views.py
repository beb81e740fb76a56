"""The figure that --plot writes, and the page that --report writes."""

import argparse
import os
from typing import Any, get_args

from ..analysis import plot_decisions, plot_objectives
from ..analysis.report.page import report_of
from ..analysis.scene import Color
from ..extras import require
from ..files import atomic_write, check_writable
from ..members import Members, variables


def add_view_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("views")
    group.add_argument("--report", metavar="FILE", help="write a page to explore: an .html file")
    group.add_argument("--plot", metavar="FILE", help="draw the members: a .png, .svg or .pdf")
    group.add_argument(
        "--color", choices=get_args(Color), default="loss", help="of the plot (default: loss)"
    )
    group.add_argument(
        "--log", action="store_true", help="give the plot's positive objectives a log scale"
    )


def check_views(arguments: argparse.Namespace, *taken: str | None) -> None:
    """Fail before the run if a view could not be written, or would replace a file in use."""
    pictures = {"--plot": arguments.plot, "--progress-plot": vars(arguments).get("progress_plot")}
    for flag, path in pictures.items():
        # The format pgf would run TeX on the names.
        if path is not None and (
            _format_of(path) not in new_figure(1).canvas.get_supported_filetypes().keys() - {"pgf"}
        ):
            raise ValueError(f"{flag} is {path!r}; end the name with .png, .svg or .pdf")
    if arguments.report is not None:
        require("plotly", "report")
    in_use = {os.path.realpath(path) for path in taken if path}
    for flag, path in (pictures | {"--report": arguments.report}).items():
        if path is not None:
            check_writable(path)
            if os.path.realpath(path) in in_use:
                raise ValueError(f"{flag} is {path}, which is already in use; choose another path")
            in_use.add(os.path.realpath(path))


def save_views(
    members: Members, arguments: argparse.Namespace, subject: str, whole: Members | None = None
) -> None:
    """If the members were chosen from more, the report's ranges are those of the `whole`."""
    if arguments.report is not None:
        title = f"Nearly optimal designs: {subject}"
        report_of(members, members if whole is None else whole, arguments.report, title)
    if arguments.plot is None:
        return
    panels = [(plot_objectives, "Objectives", len(members.maximize), arguments.log)]
    if count := len(variables(members)):
        panels.append((plot_decisions, "Designs", count, None))
    figure = new_figure(len(panels))
    for index, (plot, title, dimensions, log) in enumerate(panels, 1):
        ax = figure.add_subplot(1, len(panels), index, projection="3d" if dimensions == 3 else None)
        plot(members, ax, color=arguments.color, log=log).set_title(title)
    save_figure(figure, arguments.plot)


def new_figure(panels: int) -> Any:
    figures = require("matplotlib.figure", "plot")
    return figures.Figure(figsize=(6.4 * panels, 4.8), layout="constrained")


def save_figure(figure: Any, path: str) -> None:
    with atomic_write(path) as file:
        figure.savefig(file, format=_format_of(path), dpi=130)


def _format_of(path: str) -> str:
    return os.path.splitext(path)[1][1:].lower() or "png"
