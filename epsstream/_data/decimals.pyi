from typing import Any

from .arrays import Floats

def nearest_floats(cells: Any) -> Floats: ...
