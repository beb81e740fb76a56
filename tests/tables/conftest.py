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
    blocks, parse = [], delimited.parse_block

    def spy(*block):
        values = parse(*block)
        if values is not None:
            blocks.append(values)
        return values

    monkeypatch.setattr(delimited, "parse_block", spy)
    return blocks
