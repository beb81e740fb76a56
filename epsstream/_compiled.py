"""Says what to do if the Cython has not been compiled, in place of an obscure ImportError."""

import os
from importlib.machinery import PathFinder

_FOLDER = os.path.dirname(__file__)

if PathFinder.find_spec("_cyutility", [_FOLDER]) is None:
    raise ImportError(
        f"{_FOLDER} is a source folder that is not compiled. Run `pip install -e .` in the "
        "checkout, or start Python in another folder to use an installed copy."
    )
