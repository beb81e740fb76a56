import itertools

import numpy as np
import pytest

from epsstream import StreamArchive, analysis


def test_size_bound_is_the_papers_formula():
    eps, delta, star, (a, b) = [0.3, 0.2], 0.1, 0.05, [2, 7]
    paper = ((0.3 + 0.25) * (b + star) + (0.2 + 0.25) * (a + star)) / star**2
    assert analysis.size_bound([a, b], eps, delta, delta_star=star) == pytest.approx(paper)
    assert analysis.size_bound([0, 1], 0.1, 0) == np.inf


def test_decision_bound_is_reached_on_a_grid_with_a_short_side():
    X = np.array(list(itertools.product(np.linspace(0, 1, 4), [0, 0.1])))
    archive = StreamArchive(1, exclusion="decision", delta_x=0.3)
    archive.add_batch(np.zeros(len(X)), X)
    assert len(archive) == analysis.decision_size_bound([1, 0.1], 0.3) == 4


def test_the_inverses_give_the_smallest_resolution_that_suffices():
    ranges, eps = [2000, 0.04], [50, 0.0005]
    delta = analysis.delta_for_size(ranges, eps, 500)
    assert analysis.size_bound(ranges, eps, delta) <= 500
    assert analysis.size_bound(ranges, eps, delta * 0.9999) > 500
    delta_x = analysis.delta_x_for_size([1, 5, 0], 120)
    assert analysis.decision_size_bound([1, 5, 0], delta_x) == 100
    assert analysis.decision_size_bound([1, 5, 0], delta_x * 0.9999) == 121


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: analysis.semi_distance([[0, 0]], [[0]]), "2 and 1 objectives"),
        (lambda: analysis.semi_distance([[0]], [[np.nan]]), r"others\[0\] is \[nan\]"),
        (lambda: analysis.semi_distance([[0]], [[0]], scale=0), "scale is 0"),
        (lambda: analysis.size_bound([1, 1], [1, 1, 1]), "one number, or 2"),
        (lambda: analysis.delta_for_size([1, 1], 0.1, 6), "always above 6"),
        (lambda: analysis.delta_for_size([1, 0], 0.1, 60), "above 0"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()
