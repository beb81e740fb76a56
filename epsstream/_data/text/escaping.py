"""Keeps users' text as text, wherever the package writes it."""


def as_inert(text: str) -> str:
    """Text for a cell that we write: a spreadsheet must not take it for a formula."""
    if not text.startswith(("=", "+", "-", "@", "\t", "\r")):
        return text
    try:
        float(text.replace(",", "."))
    except ValueError:
        return "'" + text
    return text


def readable(text: str, encoding: str = "cp1252") -> str:
    """Text for people. Bytes that were not UTF-8 are read in a code page."""
    try:
        raw = text.encode(errors="surrogateescape")
    except UnicodeEncodeError:
        return text.encode(errors="replace").decode()
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode(encoding, "replace")


def printable(text: str) -> str:
    """Users' text with its control characters spelled out, so that a terminal only shows them."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in readable(text))
