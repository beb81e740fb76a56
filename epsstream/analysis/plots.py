"""Pictures of an archive. They need the extra `plot`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from ..archive import StreamArchive
from ..arguments import Floats, brief, check_choice
from ..extras import require
from ..members import Members, on_front, scale_to_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NEAR_COLOUR, _FRONT_COLOUR = "#6aa6d6", "#c8401e"
_MOST_VECTOR_MARKS = 5000  # more are drawn as an image, to keep a PDF or SVG small
_MOST_LINES = 4000  # of each colour; more would only hide each other
_MOST_LABELS = 16
_LARGEST_DRAWN = 1e300  # matplotlib's tick arithmetic overflows beyond it
_PLAIN_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}


class _Layer(NamedTuple):
    label: str
    colour: str
    rows: Any


def plot_objectives(archive: StreamArchive | Members, ax: Axes | None = None) -> Axes:
    """Objective space, with the front set apart from the nearly optimal members.

    Three objectives need 3-D axes; on flat ones, or for more, it draws parallel coordinates.
    """
    return _plot(archive, ax, "objective")


def plot_decisions(archive: StreamArchive | Members, ax: Axes | None = None) -> Axes:
    """Decision space, drawn as `plot_objectives` draws objective space."""
    return _plot(archive, ax, "decision")


def plot_parallel(
    archive: StreamArchive | Members,
    ax: Axes | None = None,
    *,
    space: Literal["objective", "decision"] = "objective",
) -> Axes:
    """Parallel coordinates: a line per member, with each axis spanning its own range.

    Of a large archive, an even sample of 4,000 lines of each colour is drawn.
    """
    check_choice(space, "space", ("objective", "decision"))
    values, names, layers = _prepare(archive, space)
    return _draw_parallel(ax or _new_axes(None), values, names, layers)


def _plot(archive: StreamArchive | Members, ax: Any, space: str) -> Axes:
    values, names, layers = _prepare(archive, space)
    dimensions = values.shape[1]
    ax = ax or _new_axes("3d" if dimensions == 3 else None)
    if ax.name == "3d" and dimensions != 3:
        raise ValueError(f"ax is 3-D but there are {dimensions} {space} values; give flat axes")
    if dimensions > 2 and ax.name != "3d":
        return _draw_parallel(ax, values, names, layers)
    if dimensions < 2:
        ids = _members_of(archive).ids
        values = np.column_stack([ids, values.reshape(len(ids))])
        names = ["position in the stream", *names]
    values = values.clip(-_LARGEST_DRAWN, _LARGEST_DRAWN)
    for layer, emphasis in zip(layers, (1, 1.5), strict=True):
        ax.scatter(
            *values[layer.rows].T,
            s=float(np.clip(10_000 / max(len(layer.rows), 1), 1, 22 * emphasis)),
            color=layer.colour,
            linewidths=0,
            rasterized=len(layer.rows) > _MOST_VECTOR_MARKS,
            **({"depthshade": False} if ax.name == "3d" else {}),
        )
    if ax.name == "3d":
        ax.computed_zorder = False  # or the front could vanish behind the rest
        ax.set_box_aspect(None, zoom=0.86)
    for letter, name in zip("xyz", names, strict=False):
        getattr(ax, f"set_{letter}label")(name, **_PLAIN_TEXT)
    return _add_legend(ax, layers, marker="o", linestyle="")


def _draw_parallel(ax: Any, values: Floats, names: Sequence[str], layers: list[_Layer]) -> Axes:
    collections = require("matplotlib.collections", "plot")
    positions = np.arange(values.shape[1])
    labelled = positions[:: max(-(-len(positions) // _MOST_LABELS), 1)]
    if len(values):
        lowest, highest = values.min(axis=0), values.max(axis=0)
        heights = np.where(lowest < highest, scale_to_unit(values), 0.5)
        for layer in layers:
            drawn = heights[layer.rows[:: len(layer.rows) // _MOST_LINES + 1]]
            lines = np.stack([np.broadcast_to(positions, drawn.shape), drawn], axis=-1)
            alpha = float(np.clip(6 / max(len(drawn), 1) ** 0.66, 0.02, 0.9))
            ax.add_collection(
                collections.LineCollection(lines, colors=layer.colour, alpha=alpha, linewidths=1)
            )
        for j in labelled:
            ax.text(j, -0.02, f"{lowest[j]:.4g}", ha="center", va="top", fontsize="x-small")
            ax.text(j, 1.02, f"{highest[j]:.4g}", ha="center", va="bottom", fontsize="x-small")
    ax.vlines(positions, 0, 1, color="0.3", linewidth=0.7)
    slant = {"rotation": 30, "ha": "right"} if sum(len(names[j]) + 2 for j in labelled) > 55 else {}
    ax.set_xticks(labelled, [names[j] for j in labelled], **_PLAIN_TEXT, **slant)
    ax.set(xlim=(-0.4, max(len(positions), 1) - 0.6), ylim=(-0.08, 1.2), yticks=[])
    ax.spines[:].set_visible(False)
    return _add_legend(ax, layers, loc="upper center", ncols=2)


def _members_of(archive: StreamArchive | Members) -> Members:
    members = archive.members if isinstance(archive, StreamArchive) else archive
    if not isinstance(members, Members):
        raise TypeError(f"archive is {brief(archive)}; give a StreamArchive or its members")
    return members


def _prepare(
    archive: StreamArchive | Members, space: str
) -> tuple[Floats, Sequence[str], list[_Layer]]:
    members = _members_of(archive)
    leading = on_front(members)
    layers = [
        _Layer("nearly optimal", _NEAR_COLOUR, np.flatnonzero(~leading)),
        _Layer("front", _FRONT_COLOUR, np.flatnonzero(leading)),
    ]
    if space == "decision":
        if len(members) and not members.decisions.shape[1]:
            raise ValueError("the members have no decision vectors to plot; add the points with x")
        return members.decisions, members.decision_names, layers
    senses = zip(members.objective_names, members.maximize, strict=True)
    return members.objectives, [name + " (max)" * maximize for name, maximize in senses], layers


def _new_axes(projection: str | None) -> Any:
    figure = require("matplotlib.pyplot", "plot").figure(layout="constrained")
    return figure.add_subplot(projection=projection)


def _add_legend(
    ax: Any, layers: list[_Layer], loc: str = "best", ncols: int = 1, **style: Any
) -> Axes:
    line = require("matplotlib.lines", "plot").Line2D
    handles = [
        line([], [], color=layer.colour, label=f"{layer.label} ({len(layer.rows):,})", **style)
        for layer in reversed(layers)
    ]
    if loc == "best" and sum(len(layer.rows) for layer in layers) > 4 * _MOST_VECTOR_MARKS:
        loc = "upper right"  # the search for the best place is slow
    ax.legend(handles=handles, loc=loc, ncols=ncols, fontsize="small")
    axes: Axes = ax
    return axes
