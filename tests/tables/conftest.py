import pytest

from epsstream.tables import Table
from epsstream.tables.text.numbers import NumberReader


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
    blocks, note = [], NumberReader.note_unchecked
    monkeypatch.setattr(
        NumberReader,
        "note_unchecked",
        lambda self, block: blocks.append(block) or note(self, block),
    )
    return blocks
