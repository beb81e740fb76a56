import pytest
from commands import RUNS


@pytest.fixture
def runs(tmp_path):
    (tmp_path / "runs.csv").write_bytes(RUNS)
