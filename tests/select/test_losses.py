"""The kernels for whole tables, against brute force."""

import numpy as np
import pytest
import streams
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import beats, front_of, loss_of

from epsstream import losses
from epsstream._select.judging import Groups, may_qualify


def brute_force(F, eps, rel_eps=0.0, by=None):
    loss, by = np.full(len(F), np.nan), np.zeros(len(F)) if by is None else by
    for key in set(by.tolist()):
        rows = (by == key) & np.isfinite(F).all(axis=1)
        if rows.any():
            loss[rows] = loss_of(F[rows], front_of(F[rows]), eps, rel_eps)
    return loss


@pytest.mark.parametrize("k", [1, 2, 3, 5, 8])
@pytest.mark.parametrize("kind", streams.KINDS)
@pytest.mark.sampled(7)
def test_the_front_of_a_long_table(rng, kind, k):
    F = kind(rng, 900, k)
    expected = np.where(beats(F[:, None], 0, F).any(axis=0), np.inf, 0)
    np.testing.assert_array_equal(losses(np.r_[F, [[np.nan] * k, [-np.inf] * k]])[:-2], expected)


@pytest.mark.parametrize(("eps", "rel_eps"), [(0.05, 0), (0, 0.3), ([0, 0.1], 0), (0.01, 0.9)])
@pytest.mark.parametrize("shift", [0, -0.5, -3])
@pytest.mark.parametrize("groups", [1, 3, 200])
@pytest.mark.parametrize("k", [2, 4])
@pytest.mark.sampled(11)
def test_losses_of_either_sign_in_any_order(rng, k, groups, shift, eps, rel_eps):
    F, by = streams.band(rng, 900, k, 0.02) + shift, rng.integers(groups, size=900)
    F[::50, 1], eps, order = np.nan, np.resize(eps, k), rng.permutation(900)
    loss = losses(F, eps=eps, rel_eps=rel_eps, by=by)
    np.testing.assert_allclose(loss, brute_force(F, eps, rel_eps, by), rtol=1e-9)
    np.testing.assert_array_equal(
        losses(F[order], eps=eps, rel_eps=rel_eps, by=by[order]), loss[order]
    )


@settings(max_examples=60)
@given(st.data())
def test_no_row_is_given_up_that_later_rows_could_make_good(data):
    k, max_loss = data.draw(st.integers(1, 3)), data.draw(st.sampled_from([0, 0.5, 1, 3]))
    rows = st.lists(st.lists(st.integers(-6, 6), min_size=k + 1, max_size=k + 1), min_size=2)
    table = np.array(data.draw(rows))
    F, by, half = table[:, 1:] / 2, table[:, 0] % 2, len(table) // 2
    eps, rel_eps = (
        data.draw(st.lists(st.sampled_from([0, 0.5]), min_size=k, max_size=k)) for _ in "ab"
    )
    loss = losses(F, eps=eps, rel_eps=rel_eps, by=by)
    np.testing.assert_allclose(loss, brute_force(F, eps, np.array(rel_eps), by))
    stays = may_qualify(F[:half], Groups(by[:half], 2), np.c_[eps, rel_eps] * 1.0, max_loss)
    assert stays[loss[:half] <= max_loss].all()


def test_rows_that_are_beaten_are_given_up():
    F, tolerance = np.array([[0.0, 0], [1, 1], [1.1, 1.1], [0.5, 9]]), np.array([[1.0, 0]] * 2)
    assert may_qualify(F, Groups(np.zeros(4, np.intp), 1), tolerance, 1).tolist() == [1, 1, 0, 1]


@pytest.mark.parametrize(
    "by",
    [
        ["007", "7", None, np.nan, "7"],
        [2**62, 2**62 + 1, -(2**62), -(2**62), 2**62 + 1],
        np.array([0.5, 7, np.nan, np.nan, 7]),
        np.array([-128, 127, 0, 0, 127], np.int8),
        np.array([[0, 1], [1, 0], [0, 0], [0, 0], [1, 0]]),
    ],
)
def test_keys_are_compared_as_they_are_typed(by):
    assert losses([0, 1, 2, 3, 4], eps=1, by=by).tolist() == [0, 0, 0, 1, 3]


def test_no_rows():
    assert losses(np.empty((0, 2)), eps=1).shape == losses(np.empty((0, 2)), by=[]).shape == (0,)
