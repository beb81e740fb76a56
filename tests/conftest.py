import numpy as np
import pytest
from helpers import FEEDS
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, database=None, deadline=None)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(2008)


@pytest.fixture(params=FEEDS)
def feed(request):
    """Each way of adding points, as a function of (archive, F, X=None)."""
    return request.param
