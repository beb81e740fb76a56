"""Keeps users' text as text, wherever the package writes it."""

from .encoding import readable


def as_inert(text: str) -> str:
    """Escape the text of a cell that we write, so that no spreadsheet takes it for a formula."""
    if not text.startswith(("=", "+", "-", "@", "\t", "\r")):
        return text
    try:
        float(text.replace(",", "."))
    except ValueError:
        return "'" + text
    return text


def printable(text: str) -> str:
    """Spell out the control characters of users' text, so that a terminal only shows them."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in readable(text))
