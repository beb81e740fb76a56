"""Text for the terminal."""

import sys
from collections.abc import Iterable
from typing import Any, TextIO

import numpy as np

from ..archive import StreamArchive, internals_of
from ..escaping import printable
from ..files import atomic_write


def numbers(values: Any) -> str:
    return ", ".join(f"{value:.12g}" for value in np.ravel(values))


def settings_rows(archive: StreamArchive) -> list[tuple[str, str]]:
    settings, members = internals_of(archive).settings, archive.members
    senses = [
        f"{name} ({'max' if maximize else 'min'})"
        for name, maximize in zip(members.objective_names, members.maximize, strict=True)
    ]
    rows = [("objectives", ", ".join(senses))] if senses else []
    rows += [("eps", numbers(settings.eps)), ("delta", numbers(settings.delta))]
    if settings.delta_star is not None and (settings.delta_star != settings.delta).any():
        rows.append(("delta_star", numbers(settings.delta_star)))
    if settings.exclusion != "objective":
        rows.append(("exclusion", settings.exclusion))
    if settings.delta_x is not None:
        rows.append(("delta_x", numbers(settings.delta_x)))
    return rows


def members_row(archive: StreamArchive, label: str = "members") -> tuple[str, str]:
    return label, f"{len(archive):,} ({len(archive.members.front()):,} on the front)"


def print_rows(rows: list[tuple[str, str]], stream: TextIO) -> None:
    width = max(len(label) for label, _ in rows)
    for label, value in rows:
        line = f"{label:<{width}}  {printable(value)}"
        encoding = stream.encoding or "utf-8"
        print(line.encode(encoding, "backslashreplace").decode(encoding), file=stream)


def write_lines(lines: Iterable[str], path: str | None) -> None:
    """Write to a file, atomically, or to standard output. Bytes that were not UTF-8 go back out."""
    data = (line.encode(errors="surrogateescape") for line in lines)
    if path is None or path == "-":
        sys.stdout.buffer.writelines(data)
        sys.stdout.buffer.flush()
    else:
        with atomic_write(path) as file:
            file.writelines(data)
