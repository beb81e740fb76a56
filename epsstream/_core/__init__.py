"""The compiled archive. Private: docs/architecture.md describes its parts."""

from importlib.util import find_spec

if find_spec(f"{__name__}.engine") is None:
    raise ImportError(
        f"{__path__[0]} is a source folder that is not compiled. Run `pip install -e .` in the "
        "checkout, or start Python in another folder to use an installed copy."
    )
