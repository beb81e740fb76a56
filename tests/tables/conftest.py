import numpy as np
import pytest

from epsstream.tables import Table
from epsstream.tables.formats import delimited


@pytest.fixture
def table(tmp_path):
    def make(content, *columns, **options):
        path = tmp_path / "runs"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return Table(path, *columns, **options)

    return make


@pytest.fixture(autouse=True, params=["numpy", "arrow"])
def parsed_blocks(request, monkeypatch):
    """Runs each test with each parser, and lists the blocks that this parser has read."""
    name, blocks = f"parse_with_{request.param}", []
    parse = getattr(delimited, name)

    def spy(*block):
        values = parse(*block)
        if values is not None:
            blocks.append(values)
        return values

    monkeypatch.setattr(delimited, name, spy)
    monkeypatch.setattr(delimited, "ROWS_BEFORE_ARROW", 0 if request.param == "arrow" else np.inf)
    return blocks
