"""The promises of max_size, against plain numpy."""

import contextlib
import copy
import weakref

import numpy as np
import pytest
import scipy.spatial
import streams
from helpers import FEEDS, EagerArchive, assert_same
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import beats, front_of, nearly_optimal

from epsstream import StreamArchive
from epsstream._core.ingest.points import contents_of
from epsstream._core.saving import state_of


def vectors(F):
    return set(map(tuple, F.tolist()))


def has_thinned(archive):
    return state_of(archive).budget["has_thinned"]


def follow_promises(F, X, max_size, eps, rel_eps=0.0, **options):
    archive = EagerArchive(eps, rel_eps=rel_eps, max_size=max_size, **options)
    signs, front, fitted = np.where(options.get("maximize", False), -1, 1), F[:0], True
    for count, (f, x) in enumerate(zip(F, X, strict=True), 1):
        archive.add(f * signs, x)
        seen, A = F[:count], archive.members.objectives * signs
        front = np.unique(front_of(np.vstack([front, f])), axis=0)
        fitted &= 2 * len(front) <= max_size
        assert len(A) <= max_size
        assert (A.min(axis=0) == seen.min(axis=0)).all()
        assert not beats(A[:, None], eps, A, rel_eps).any()
        assert archive.front_is_exact or not fitted
        assert not archive.front_is_exact or vectors(front) <= vectors(A)
        if not has_thinned(archive) and "delta" not in options:
            # Where the tolerance is lost in rounding, a point can be both within it and beaten.
            good = nearly_optimal(seen, front, eps, rel_eps)
            good &= ~beats(front[:, None], eps, seen, rel_eps).any(axis=0)
            assert vectors(seen[good]) <= vectors(A)
    return archive


def random_case(kind, k, exclusion, count):
    rng = np.random.default_rng([streams.KINDS.index(kind), k, len(exclusion)])
    options = {
        "max_size": int(rng.choice([4 * k, 24, 40])),
        "eps": rng.choice([0, 0.01, 0.1, 0.3], k),
        "rel_eps": rng.choice([0, 0, 0.05], k),
        "maximize": rng.random(k) < 0.3,
        "exclusion": exclusion,
    }
    if rng.random() < 0.25:
        options["delta"] = 0.02
    return kind(rng, count, k), np.round(rng.random((count, 2)), 1), options


@pytest.mark.parametrize("exclusion", ["objective", "both"])
@pytest.mark.parametrize("k", [1, 2, 3, 5])
@pytest.mark.parametrize("kind", streams.KINDS)
@pytest.mark.sampled(15)
def test_the_promises_hold_after_every_point_however_it_is_added(kind, k, exclusion):
    F, X, options = random_case(kind, k, exclusion, 150)
    expected = follow_promises(F, X, **options)
    for feed in FEEDS[1:4]:
        archive = StreamArchive(**options)
        feed(archive, F * np.where(options["maximize"], -1, 1), X)
        assert_same(archive, expected)
        assert archive.front_is_exact == expected.front_is_exact


values = st.one_of(st.integers(-5, 5), st.floats(allow_nan=False, allow_infinity=False))


@settings(max_examples=60)
@given(st.data())
@pytest.mark.slow
def test_the_promises_hold_for_any_floats(data):
    k = data.draw(st.integers(1, 3))
    rows = st.lists(st.lists(values, min_size=k, max_size=k), min_size=20, max_size=40)
    F, eps = np.array(data.draw(rows), float), data.draw(st.sampled_from([0, 1, 1e300, np.inf]))
    follow_promises(F, np.zeros((len(F), 1)), 4 * k, eps, data.draw(st.sampled_from([0, 0.5])))


def test_a_better_point_replaces_a_near_member_unless_that_is_an_end():
    line = np.linspace(0, 1, 41)
    archive = StreamArchive(0.5, max_size=40)
    archive.add_batch(np.c_[line, 1 - line], np.abs(line - 0.3)[:, None])
    members = archive.members
    x = members.decisions[:, 0]
    for row, stays in (x.argmin(), True), (x.argsort()[len(x) // 2], False):
        assert archive.add(members.objectives[row] - 1e-6, [0.2]) != stays
        assert (members.ids[row] in archive.members.ids) == stays


@pytest.mark.parametrize("k", [2, 3])
def test_a_long_stream_gives_the_same_members_through_every_way_of_adding(rng, k, feed):
    F = streams.band(rng, 6000, k, 1) * -1
    archive, expected = (
        kind(0.05, max_size=600, maximize=True) for kind in (StreamArchive, EagerArchive)
    )
    feed(archive, F)
    expected.add_batch(F)
    assert_same(archive, expected)


@pytest.mark.slow
@pytest.mark.parametrize("k", [2, 3])
def test_a_front_that_outgrows_the_memory_is_forgotten_alike_everywhere(rng, k):
    F = streams.descending(rng, 60_000, k)
    F[:, 1] = 1 - F[:, 0]  # each point sets a best value, so each is admitted
    F = np.r_[F, rng.permutation(F)[:5000] + rng.normal(0, 1e-3, (5000, k))]
    archive, resumed = StreamArchive(max_size=100), EagerArchive(max_size=100)
    archive.add_batch(F)
    for rows in np.array_split(F, 5):
        resumed = copy.deepcopy(resumed)
        resumed.consume(rows)
        assert len(contents_of(resumed).copy_front()) < 21_000
    assert_same(resumed, archive)
    assert (archive.members.objectives.min(axis=0) == F.min(axis=0)).all()


def test_the_tails_go_before_the_resolution():
    archive = StreamArchive(1, max_size=8)
    archive.add_batch([[0, 5], [5, 0], [0.5, 5.5], [0.5001, 5.5]])
    archive.add_batch([[0.5, 10 + i] for i in range(4)])
    assert len(archive) == 8
    archive.add([0.5, 99])
    assert archive.members.ids.tolist() == [0, 1, 2, 3]
    assert archive.spacing.tolist() == [0, 0]


def test_poor_points_do_not_get_in_after_good_ones_were_thinned(rng):
    archive = StreamArchive(0.01, max_size=100)
    archive.add_batch(streams.band(rng, 8000, 4, 0))
    archive.add_batch(streams.band(rng, 8000, 4) + 0.05)
    assert np.mean(archive.members.ids < 8000) > 0.95


def test_a_few_extreme_points_do_not_coarsen_the_rest(rng):
    F = streams.band(rng, 5000, 3, 0.01)
    extremes = np.c_[1e9 * np.arange(1, 6), -np.arange(1, 6), np.arange(1, 6) - 9]
    archive = StreamArchive(0.02, max_size=200)
    archive.add_batch(np.r_[extremes, F])
    assert archive.spacing.max() < 0.1
    assert scipy.spatial.cKDTree(archive.members.objectives).query(F, p=np.inf)[0].max() < 0.12


def test_the_spacing_shrinks_when_the_search_converges(rng):
    archive = StreamArchive(max_size=100)
    archive.add_batch(1000 * streams.band(rng, 2000, 2, 0) + 5)
    archive.add_batch(streams.band(rng, 2000, 2, 0))
    assert len(archive) > 80
    assert archive.spacing.max() < 0.02


def test_different_designs_of_equal_value_survive_under_both(rng):
    X = np.c_[rng.random(20_000), rng.integers(20, size=20_000)]
    F = np.c_[X[:, 0], 1 - X[:, 0]] + 0.001 * X[:, 1:]
    archive = StreamArchive(0.03, max_size=600, exclusion="both")
    archive.add_batch(F, X * [1, 5])
    assert np.ptp(archive.members.decisions[:, 1]) > 80
    assert len(np.unique(archive.members.decisions[:, 1])) >= 15
    assert archive.decision_spacing.shape == (2,)


AWKWARD = {
    "equal": lambda rng: np.ones((5000, 2)),
    "one objective": lambda rng: rng.random((5000, 1)),
    "constant": lambda rng: streams.constant(rng, 5000, 3),
    "penalties": lambda rng: streams.penalties(rng, 5000, 3),
    "integers": lambda rng: np.round(20 * streams.band(rng, 5000, 3)),
    "both signs": lambda rng: streams.band(rng, 5000, 2) - 0.5,
}


@pytest.mark.parametrize("eps", [0, 0.1, np.inf])
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_streams_are_seldom_thinned(rng, name, eps):
    archive, F, thinnings = StreamArchive(eps, max_size=120), AWKWARD[name](rng), 0
    for f in F:
        full = len(archive) == 120
        thinnings += archive.add(f) and full and len(archive) < 120
    assert thinnings < len(F) / 50
    assert (archive.members.objectives.min(axis=0) == F.min(axis=0)).all()


def test_the_payloads_of_thinned_members_are_released(rng):
    class Token:
        pass

    archive, references = StreamArchive(0.1, max_size=20), []
    for f in streams.band(rng, 300, 2):
        token = Token()
        references.append(weakref.ref(token))
        archive.add(f, payload=token)
        del token
        assert [i for i, ref in enumerate(references) if ref()] == archive.members.ids.tolist()


def test_an_interrupted_thinning_is_finished_later(rng, monkeypatch):
    from epsstream._pareto import thinning

    F, spans_of, failures = streams.band(rng, 400, 2), thinning.spans_of, []
    expected, archive = StreamArchive(0.1, max_size=20), StreamArchive(0.1, max_size=20)
    expected.add_batch(F, payloads=range(400))

    def fails_every_other_time(*arguments, **options):
        failures.append(len(failures) % 2 == 0)
        if failures[-1]:
            raise KeyboardInterrupt
        return spans_of(*arguments, **options)

    monkeypatch.setattr(thinning, "spans_of", fails_every_other_time)
    while (seen := archive.stats.seen) < len(F):
        with contextlib.suppress(KeyboardInterrupt):
            archive.add_batch(F[seen:], payloads=range(seen, 400))
        assert len(archive) <= 20
    assert len(failures) > 4
    assert_same(archive, expected)
    assert archive.members.payloads == expected.members.payloads


@pytest.mark.parametrize("direction", [1, -1])
def test_a_sweep_seldom_fills_the_budget_and_is_still_covered(direction):
    x = np.linspace(1, 6, 30_000)[::direction, None]
    F, archive, sizes = np.c_[x, 6 / x], StreamArchive(0.05, max_size=100), []
    for f, each in zip(F, x, strict=True):
        archive.add(f, each)
        sizes.append(len(archive))
    assert np.count_nonzero(np.diff(sizes) < 0) < 100  # one thinning per 16 points would be 1,900
    members = archive.members
    assert members.objectives.min(axis=0).tolist() == [1, 1]
    gaps = abs(F[:, None] - members.objectives) / archive.cover_radius
    assert gaps.max(axis=2).min(axis=1).max() <= 1
    assert not archive.front_is_exact


def test_a_sweep_that_slows_to_a_halt_still_forgets(monkeypatch):
    from epsstream._core.rules import budget

    monkeypatch.setattr(budget, "REMEMBERED", 100)
    x = 1 - 1 / np.arange(1.0, 20_000)
    archive = StreamArchive(0.01, max_size=20)
    archive.add_batch(np.c_[x, 1 - x])
    assert len(contents_of(archive).copy_front()) <= 3 * 20 + 2 * 100


def test_too_small_a_budget_is_refused_when_the_first_point_shows_it():
    archive = StreamArchive(max_size=8)
    with pytest.raises(ValueError, match=r"max_size is 8 but f has 3 objectives; .* at least 12"):
        archive.add([1, 2, 3])
    assert archive.add([1, 2])
