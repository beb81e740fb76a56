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


@pytest.fixture
def parsed_blocks(monkeypatch):
    """The blocks that the compiled parser has read."""
    blocks, complete = [], delimited.Delimited._completed

    def spy(*block):
        values = complete(*block)
        if values is not None:
            blocks.append(values)
        return values

    monkeypatch.setattr(delimited.Delimited, "_completed", spy)
    return blocks
