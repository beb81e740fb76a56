"""Keeps users' text as text, wherever the package writes it, and gives it back."""

import re

from .encoding import readable

_LIKE_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


def is_formula(text: str) -> bool:
    """Return whether a spreadsheet may take the text for a formula."""
    if not _LIKE_FORMULA.match(text):
        return False
    try:
        float(text.replace(",", "."))
    except ValueError:
        return True
    return False


def as_inert(text: str) -> str:
    """Escape the text of a cell that we write, so that no spreadsheet takes it for a formula.

    Text that looks escaped gets another apostrophe, so that it reads back as it is.
    """
    return "'" + text if is_formula(text) or _is_escaped(text) else text


def unescaped(cell: str) -> str:
    """Undo `as_inert`. A cell that it would not have written, such as 'tis, stays as it is."""
    return cell[1:] if _is_escaped(cell) else cell


def _is_escaped(cell: str) -> bool:
    text = cell.lstrip("'")
    is_quoted = text.endswith("'") and text.count("'") % 2  # as Python and SQL write '-O2'
    return text != cell and not is_quoted and is_formula(text)


def printable(text: str) -> str:
    """Spell out the control characters of users' text, so that a terminal only shows them."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in readable(text))
