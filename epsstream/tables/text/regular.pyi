from ..._data import Floats, Indexes

def parse_block(
    text: bytes, count: int, delimiter: int, mark: int, places: Indexes
) -> tuple[Floats, Indexes, list[str]] | None: ...
