import numpy as np
import pytest

from epsstream import StreamArchive


@pytest.fixture
def members_of():
    """Makes members of all the given points."""

    def make(F, X=None, payloads=None, **options):
        archive = StreamArchive(np.inf, 0, exclusion="none", **options)
        archive.add_batch(F, X, payloads=payloads)
        return archive.members

    return make
