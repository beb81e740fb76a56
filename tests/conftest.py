import os
from collections import Counter
from typing import NamedTuple
from unittest import mock

import numpy as np
import pytest
from helpers import FEEDS
from hypothesis import settings

from epsstream.cli import main

settings.register_profile("seeded", derandomize=True, database=None, deadline=None)
settings.load_profile("seeded")
os.environ["MPLBACKEND"] = "Agg"  # on Windows and macOS, pyplot would open windows


@pytest.hookimpl(tryfirst=True)  # before the tests are selected by their marks
def pytest_collection_modifyitems(items):
    cases = Counter()
    for item in items:
        if sampled := item.get_closest_marker("sampled"):
            if cases[item.function] % sampled.args[0]:
                item.add_marker("slow")
            cases[item.function] += 1


@pytest.fixture
def rng():
    return np.random.default_rng(2008)


@pytest.fixture(params=FEEDS)
def feed(request):
    """Each way of adding points, as a function of (archive, F, X=None)."""
    return request.param


class Outcome(NamedTuple):
    status: int
    out: bytes
    err: str


@pytest.fixture
def command(capsysbinary, tmp_path, monkeypatch):
    """Runs `epsstream WORDS` in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(words):
        try:
            status = main(words.split() if isinstance(words, str) else words)
        except SystemExit as stop:
            status = stop.code
        out, err = capsysbinary.readouterr()
        return Outcome(status, out, err.decode())

    return run


@pytest.fixture(autouse=True)
def same_environment():
    """A Dask cluster leaves OPENBLAS_NUM_THREADS set, which changes a child process's rounding."""
    with mock.patch.dict(os.environ):
        yield
