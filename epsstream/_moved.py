"""Lets released pickles load, although the modules that they name have moved."""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

# The name in a pickle, and the module that now has its classes and functions.
_MOVED = {
    "checkpoint.search_state": "_storage.saved_search",
    "choosing.ranges": "_choosing.ranges",
    "core.records": "_data.records",
    "frames.functions": "_select.functions",
    "integrations._recorder": "integrations.recorder",
    "search.ask_tell": "_search.ask_tell",
    "search.loop": "_search.loop",
    "search.state": "_storage.saved_search",
    "selecting.frames": "_select.functions",
    "tables.text.cells": "tables.text.numbers",
}


def register_former_modules() -> None:
    """Put a proxy for each in `sys.modules`. It imports nothing until a pickle asks for a name."""
    for former, present in _MOVED.items():
        proxy = sys.modules[f"epsstream.{former}"] = ModuleType(f"epsstream.{former}")
        vars(proxy)["__getattr__"] = partial(_look_up, f"epsstream.{present}")
        if (folder := former.partition(".")[0]) != present.partition(".")[0]:
            sys.modules[f"epsstream.{folder}"] = ModuleType(f"epsstream.{folder}")


def _look_up(module: str, name: str) -> Any:
    if name.startswith("__"):  # tools ask every module for its __file__ and the like
        raise AttributeError(name)
    return getattr(import_module(module), name)
