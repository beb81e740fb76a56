from typing import final

from ..._data import Floats

@final
class Boxes:
    def __init__(self, store: object, radii: tuple[Floats, ...], max_size: int) -> None: ...
    def copy(self) -> tuple[Floats, Floats]: ...
