"""What holds after every point, and the paper's two worked examples."""

import numpy as np
import pytest
import streams
from reference import beats, near

from epsstream import StreamArchive

EPS, DELTA, DELTA_STAR, DELTA_X = 0.1, 0.03, 0.02, 0.2


ROUNDING = 1e-12


@pytest.fixture(params=[(streams.band, 2), (streams.moving, 2), (streams.decimals, 3)])
def stream(request, rng):
    kind, k = request.param
    return kind(rng, 900, k), rng.random((900, 2))


def stages(archive, F, X):
    """The points seen and the members, at a few moments of the stream."""
    for stop in (5, 100, len(F)):
        archive.add_batch(F[archive.stats.seen : stop], X[archive.stats.seen : stop])
        yield F[:stop], X[:stop], archive.members


def test_spacing_and_size(stream):
    for F, _, members in stages(StreamArchive(EPS, DELTA, delta_star=DELTA_STAR), *stream):
        A = members.objectives
        assert near(A[:, None], A, DELTA_STAR).sum() == len(A)
        sides = np.ptp(F, axis=0) + DELTA_STAR
        faces = (sides.prod() / sides).sum()
        assert len(A) <= (EPS + 2 * DELTA + DELTA_STAR) * faces / DELTA_STAR ** len(sides)


@pytest.mark.parametrize("options", [{}, {"exclusion": "both", "delta_x": DELTA_X}])
@pytest.mark.sampled(5)
def test_cover_nothing_better_lost_and_quality(stream, options):
    archive = StreamArchive(EPS, DELTA, delta_star=DELTA_STAR, **options)
    for F, X, members in stages(archive, *stream):
        A = members.objectives
        for f, x in zip(F, X, strict=True):
            if not beats(F, EPS - ROUNDING, f).any():
                covers = near(A, f, DELTA_STAR + ROUNDING)
                assert (covers & near(members.decisions, x, options.get("delta_x", np.inf))).any()
            assert (f + DELTA + ROUNDING >= A).all(axis=1).any()
            assert not beats(f, EPS + 2 * DELTA + ROUNDING, A).any()


def test_decision_exclusion_keeps_spacing_but_can_shut_out_a_good_point(stream):
    archive = StreamArchive(EPS, exclusion="decision", delta_x=DELTA_X)
    for _, _, members in stages(archive, *stream):
        assert near(members.decisions[:, None], members.decisions, DELTA_X).sum() == len(members)
    assert not archive.add(members.objectives[0] - 100, members.decisions[0])


def test_paper_example_one_objective(feed):
    """Example 3.4: 0.1 shuts out the better points that could have evicted 1.2."""
    archive = StreamArchive(1, 0.1)
    feed(archive, np.array([[1.2], [0.1], [0.05], [0.0]]))
    assert archive.members.objectives.ravel().tolist() == [1.2, 0.1]

    archive = StreamArchive(1, 0.1)
    feed(archive, np.r_[0, np.linspace(5, 0, 501)][:, None])
    assert archive.members.objectives.max() == 1


def test_paper_example_flat_objective(feed):
    """Example 3.5: members reach delta / alpha beyond the nearly optimal set."""
    alpha, eps, delta = 0.125, 0.25, 0.125
    x = np.arange(8, -3, -1 / 64)
    F = np.c_[abs(x + 1), abs(x - 1) * np.where(x > 1, alpha, 1)]

    def kept(delta):
        archive = StreamArchive(eps, delta, exclusion="none")
        feed(archive, F, x[:, None])
        return archive.members.decisions.min(), archive.members.decisions.max()

    # The paper has the open and the closed end the other way round; its definition gives these.
    assert kept(0) == (-1 - eps, 1 + eps / alpha - 1 / 64)
    assert kept(delta)[1] - kept(0)[1] == delta / alpha
