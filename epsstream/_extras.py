"""Optional dependencies."""

import importlib
from typing import Any


def require(module: str, extra: str) -> Any:
    """Import a module, or say which extra provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {module.partition('.')[0]}, which the extra {extra!r} provides; "
            f'install epsstream again with it, as in `pip install -e ".[{extra}]"` in its '
            f'checkout, or `pip install "PATH.whl[{extra}]"` for a wheel'
        ) from error
