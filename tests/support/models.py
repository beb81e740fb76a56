import numpy as np
from helpers import assert_same

from epsstream import StreamArchive


class Model:
    """Minimise the first value and maximise the second. Some designs are infeasible or fail."""

    def __init__(self, options, maximize=(False, True)):
        self.expected = StreamArchive(**options, maximize=maximize, on_invalid="skip")

    def __call__(self, x):
        f, violation = [x[0], x[0] ** 0.5 - x[1]], x[0] - 0.8
        if 0.3 < x[0] < 0.4:
            f[1] = np.inf
        self.expected.add(f, x, violation=violation)
        return f, violation

    def check(self, archive):
        assert_same(archive, self.expected)
        assert min(archive.stats.invalid, archive.stats.infeasible, len(archive)) > 0
