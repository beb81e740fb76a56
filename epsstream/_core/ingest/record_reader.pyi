from collections.abc import Sequence
from typing import Any, final

from ..._data import Floats

@final
class RecordReader:
    def __init__(self, objective_names: Sequence[str], decision_names: Sequence[str]) -> None: ...
    def design_of(self, record: dict[Any, Any]) -> Floats: ...
    def encode_all(self, variable: int, cells: Any) -> Floats: ...
