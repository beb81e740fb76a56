import sys

import pytest
from helpers import run_python


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize(("k", "speed"), [(2, 0), (2, 1e-5), (3, 1e-5)])
@pytest.mark.slow
def test_memory_follows_the_members(k, speed):
    growth = run_python(
        """
        import re, sys
        import numpy as np, scipy.spatial
        from epsstream import StreamArchive

        k, speed, size = int(sys.argv[1]), float(sys.argv[2]), 50_000
        base = np.random.default_rng(0).dirichlet(np.ones(k), size)
        base += np.random.default_rng(1).random((size, 1)) - speed * np.arange(size)[:, None]
        archive = StreamArchive(0.05, 0.02)

        def peak_after(points):
            while (seen := archive.stats.seen) < points:
                archive.add_batch(base - speed * seen, payloads=range(seen, seen + size))
            return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])

        before = peak_after(1e6)
        print(peak_after(1e7) - before)
        assert speed == 0 or archive.stats.evicted > 1e5
        """,
        k,
        speed,
    )
    assert int(growth) < 5000


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.slow
def test_memory_is_flat_under_a_budget():
    growth = run_python(
        """
        import re
        import numpy as np
        from epsstream import StreamArchive

        archive, rng = StreamArchive(0.02, max_size=500), np.random.default_rng(0)

        def peak_after(points):
            while archive.stats.seen < points:
                archive.add_batch(rng.dirichlet(np.ones(6), 10_000) + rng.random((10_000, 1)))
            return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])

        before = peak_after(1e6)
        print(peak_after(4e6) - before)
        """
    )
    assert int(growth) < 5000
