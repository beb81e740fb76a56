import numpy as np
import pytest

from epsstream import StreamArchive


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"eps": -1}, ValueError, "eps is -1; give values that are neither negative"),
        ({"eps": [1, np.nan]}, ValueError, r"eps is \[1, nan\]"),
        ({"eps": "0.1"}, TypeError, "eps is '0.1', which is text"),
        ({"eps": None}, TypeError, "eps is None"),
        ({"eps": []}, ValueError, r"eps is \[\]"),
        ({"eps": [[1, 2]]}, ValueError, "flat list"),
        ({"eps": np.ones(1001)}, ValueError, "1,001 objectives"),
        ({"rel_eps": 2}, ValueError, "rel_eps is 2; give shares below 1, such as 0.02"),
        ({"rel_eps": -0.1}, ValueError, "rel_eps is -0.1"),
        ({"eps": [1, 1], "rel_eps": [0, 0, 0]}, ValueError, "rel_eps has 3"),
        ({"max_size": 3}, ValueError, "max_size is 3; .* at least 4"),
        ({"max_size": 10.5}, TypeError, "max_size is 10.5"),
        ({"max_size": 11, "eps": [1, 1, 1]}, ValueError, "at least 12"),
        ({"max_size": 99, "exclusion": "none"}, ValueError, "max_size cannot work with"),
        ({"max_size": 99, "exclusion": "decision"}, ValueError, "max_size cannot work with"),
        ({"max_size": 99, "delta_star": 0}, ValueError, "max_size chooses the spacing"),
        ({"delta": -0.5}, ValueError, "delta is -0.5"),
        ({"eps": [1, 1], "delta": [1, 1, 1]}, ValueError, "eps has 2, delta has 3"),
        (
            {"delta": [1, 1], "delta_star": [1, 2]},
            ValueError,
            r"delta_star is \[1.0, 2.0\], above delta",
        ),
        ({"delta_x": 1}, ValueError, "exclusion='objective' would ignore it"),
        ({"delta_star": 0, "exclusion": "none"}, ValueError, "exclusion='none' would ignore it"),
        ({"delta_star": 0, "exclusion": "decision", "delta_x": 1}, ValueError, "would ignore it"),
        ({"exclusion": "both"}, ValueError, "needs delta_x"),
        ({"exclusion": "objectives"}, ValueError, "choose from 'objective'"),
        ({"on_invalid": "ignore"}, ValueError, "on_invalid is 'ignore'"),
        ({"maximize": [0, 1]}, TypeError, "one bool per objective"),
        ({"maximize": "yes"}, TypeError, "maximize is 'yes'"),
        ({"objective_names": "ab"}, TypeError, "list of strings"),
    ],
)
def test_bad_settings(options, error, message):
    with pytest.raises(error, match=message):
        StreamArchive(**{"eps": 1} | options)


def test_running_init_again_changes_nothing():
    archive = StreamArchive(1)
    with pytest.raises(RuntimeError, match="create a new archive"):
        archive.__init__(2)
    assert archive.eps == 1
