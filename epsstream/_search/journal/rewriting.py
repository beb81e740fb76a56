"""Writes a table again in the journal's own form, with all its rows and columns."""

import codecs
import filecmp
import os
import shutil
from collections.abc import Iterator

from ..._data.text.encoding import as_bytes
from ..._data.text.escaping import as_inert, is_formula
from ..._storage.files import atomic_write, numbered_beside
from .columns import JournalColumns
from .form import Form
from .reading import JournalReader


def rewritten(reader: JournalReader, columns: JournalColumns, form: Form) -> Iterator[bytes]:
    """Yield the file's lines in the given form, with any of the `columns` that it lacks added."""
    place_of, is_plain = reader.place_of, reader.is_declared
    added = [name for name in columns.needed if name not in place_of]
    error = place_of.get(columns.error)

    def line(cells: list[str], more: list[str], last: str) -> bytes:
        last = last if error is None else cells.pop(error)
        return as_bytes(form.line([*cells, *more, last]))

    if reader.source.encoding != "utf-8":
        yield codecs.BOM_UTF8  # by which a spreadsheet knows the encoding
    yield line([*map(as_inert, reader.source.names or [])], [*map(as_inert, added)], columns.error)
    places = reader.number_places
    choices = [place_of[columns.variables[j]] for j in columns.spellings]
    constraints = [place_of[name] for name in reader.columns.constraints]
    # An empty cell would turn a row that had all its constraints into a failure.
    held = set(columns.constraints if columns.needs_constraints else ())
    defaults = ["0" * (name in held) for name in added]
    for block in reader.blocks():
        texts = block.text_of(list(range(len(block.lines))))
        for text, values in zip(texts, block.values, strict=True):
            cells = reader.source.cells(text)
            if not is_plain and places:
                for place, cell in zip(places, form.numbers(values.tolist()), strict=True):
                    cells[place] = cell
            for place in choices:  # so that they are spelled as in the rows to come
                cells[place] = reader.respelled.get((place, cells[place].strip()), cells[place])
                cells[place] = "'" * is_formula(cells[place]) + cells[place]
            has_constraints = any(cells[place] for place in constraints)
            yield line(cells, defaults if has_constraints else [""] * len(added), "")


def keep_original(path: str) -> str:
    """Copy the file to a path that is free or that already holds a copy, and return that path."""
    names = numbered_beside(path, "original")
    copy = next(name for name in names if not os.path.lexists(name) or _is_copy(name, path))
    with open(path, "rb") as original, atomic_write(copy) as file:
        shutil.copyfileobj(original, file)
    shutil.copymode(path, copy)
    return copy


def _is_copy(name: str, path: str) -> bool:
    is_apart = os.path.isfile(name) and not os.path.islink(name) and not os.path.islink(path)
    return is_apart and filecmp.cmp(name, path, shallow=False)
