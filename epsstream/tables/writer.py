"""Writes kept rows under one header."""

from collections.abc import Iterable, Iterator
from typing import Any

from ..arguments import Floats
from ..escaping import as_inert
from ..members import unused_name
from .columns import NameIndex
from .source import Source
from .text.cells import Kind, kind_of


def output_lines(
    sources: list[Source],
    payloads: Iterable[dict[str, Any]],
    with_origin: bool,
    loss: Floats | None = None,
) -> Iterator[str]:
    """Rows stay as they were written, unless their file is laid out unlike the first.

    Such rows are put into the first file's style and column order. Columns that only later files
    have are added at the end, and then each row's file and line and its loss, if they are wanted.
    """
    if not sources:
        return
    first = sources[0]
    names, places = _unite(sources)
    width = len(names) if names else first.width
    by_name = {source.name: source for source in sources}
    extra_names = [_unused(name, names or []) for name in ("file", "line")] * with_origin
    extra_names += [unused_name("loss", names or [])] * (loss is not None)
    ending = "\n"
    if first.header_text is not None:
        header, ending = _split_ending(first.header_text, ending)
        added = [*map(as_inert, (names or [])[first.width :]), *extra_names]
        if added:
            header = header.rstrip(first.style) if first.names and first.names[-1] else header
            header += first.style + first.render(added, None)
        yield from (line + ending for line in first.heading(header))

    unchanged = {
        source.name
        for source in sources
        if (source.style, source.decimal) == (first.style, first.decimal)
        and (
            places[source.name] == list(range(width))
            or (first.style == "json" and source.names)
            or names is None
        )
    }
    for row, payload in enumerate(payloads):
        source = by_name[payload["file"]]
        text, own_ending = _split_ending(payload["text"], ending)
        extras = [_origin_name(first, payload["file"]), str(payload["line"])] * with_origin
        if loss is not None:
            extras.append(_loss_cell(float(loss[row]), first))
        if source.name in unchanged:
            ending = own_ending
            yield (source.extend(text, extras, extra_names) if extras else text) + ending
            continue
        cells = [""] * max(width, source.width * (names is None))
        for place, cell in zip(places[source.name], source.cells(text), strict=True):
            cells[place] = _respell(cell, source, first)
        yield first.render(cells + extras, names and names + extra_names) + ending


def _unite(sources: list[Source]) -> tuple[list[str] | None, dict[str, list[int]]]:
    """The names of all columns, and where each file's columns are among them."""
    first = sources[0]
    names = None if first.names is None else list(first.names)
    places = {}
    for source in sources:
        place = places[source.name] = list(range(source.width))
        if names is None or source.names in (None, first.names):
            continue
        place.clear()
        index, taken = NameIndex(names), set[int]()
        for name in source.names or []:
            free = [column for column in index.find(name) if column not in taken]
            place.append(free[0] if free else len(names))
            taken.add(place[-1])
            names += [] if free else [name]
    return names, places


def _unused(name: str, taken: list[str]) -> str:
    return _unused("source_" + name, taken) if name in taken else name


def _origin_name(first: Source, name: str) -> str:
    return name if first.style == "json" else as_inert(name)


def _loss_cell(loss: float, first: Source) -> str:
    text = f"{loss:.6g}"
    if loss > 1 and float(text) == 1:  # rounding must not make a row look nearly optimal
        text = repr(loss)
    return text.replace(".", first.decimal)


def _split_ending(text: str, default: str) -> tuple[str, str]:
    bare = text.rstrip("\r\n")
    return bare, text[len(bare) :] or default


def _respell(cell: str, source: Source, target: Source) -> str:
    if source.decimal != target.decimal and kind_of(cell) is Kind.NUMBER:
        return cell.replace(target.decimal, "").replace(source.decimal, target.decimal)
    return as_inert(cell) if source.style == "json" != target.style else cell
