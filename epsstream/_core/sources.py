"""What a search, a file or another optimiser tells an archive about its points."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._data import brief
from .._data.variables import Record
from .ingest.contents import Contents


def amend_records(contents: Contents, amend: Callable[[Record], None]) -> None:
    """Change each member's record in place. `amend` must leave it the same design."""
    with contents.lock:
        for payload in contents.copy_members()[3]:
            if type(payload) is Record:
                amend(payload)
        contents.snapshot = None


def add_table(contents: Contents, name: str, layout: dict[str, Any]) -> str:
    """Keep a table's header. Returns its key, which is its name unless another has had that."""
    with contents.lock:
        known = contents.notes.get("tables", {})
        while name in known and known[name] | {"decimal": layout["decimal"]} != layout:
            name += " again"
        contents.add_notes({"tables": known | {name: layout}})
    return name


def follow_senses(contents: Contents, maximize: ArrayLike, source: str) -> None:
    """Take an optimiser's senses, if the archive is unused and was given none of its own.

    Raises a ValueError that names the `source` if the senses still differ.
    """
    theirs = np.asarray(maximize, bool)
    with contents.lock:
        ours = contents.settings.maximize
        if 0 in (ours.ndim, theirs.ndim) or ours.shape == theirs.shape:
            if (ours == theirs).all():
                return
            if ours.ndim == 0 and not ours and contents.engine is None:
                contents.configure(contents.settings.replace(maximize=theirs), contents.tuning)
                return
    raise ValueError(
        f"{source} has maximize={brief(theirs)} but the archive has {brief(ours)}; "
        f"create the archive with maximize={brief(theirs)}"
    )


def follow_names(contents: Contents, names: tuple[str, ...]) -> None:
    """Take the names of a problem's variables, if the archive is unused and has none."""
    with contents.lock:
        ours = contents.settings.decision_names
        if not ours and contents.engine is None:
            contents.configure(contents.settings.replace(decision_names=names), contents.tuning)
        elif ours and tuple(ours) != names:
            raise ValueError(
                f"the problem has the variables {brief(list(names))} but the archive has "
                f"{brief(list(ours))}; use problem.archive(), or give it those in that order"
            )
