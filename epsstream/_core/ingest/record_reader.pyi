from collections.abc import Sequence
from typing import Any, final

from ..._data import Floats
from ..._data.variables.space import DesignSpace

MOST_TEXTS: int

@final
class RecordReader:
    def __init__(self, objective_names: Sequence[str], decision_names: Sequence[str]) -> None: ...
    @property
    def text_count(self) -> int: ...
    def encode_all(self, cells: Sequence[Any], variable: int) -> Floats: ...
    def space(self) -> DesignSpace: ...
