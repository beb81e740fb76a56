"""Adding points by a metric, or by the user's function, whatever that does."""

import io
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from helpers import DEADLINE, EagerArchive

from epsstream import Point, Problem, Search, Stats, StreamArchive


def local(distance, delta_x=1, kind=StreamArchive, **options):
    return kind(9, exclusion="local", delta_x=delta_x, distance=distance, **options)


def gap(a, b):
    return abs(a.payload - b.payload)


def points(*pairs):
    return [Point(f, payload=place) for f, place in pairs]


def test_a_function_gets_the_new_point_and_then_a_member():
    pairs = []
    archive = local(lambda *pair: pairs.append(pair) or 5, maximize=True)
    archive.consume([Point(1, [7], "old"), Point(np.nan, [0], violation=1), Point(2, [8], "new")])
    listed = [(each.id, each.f.tolist(), each.x.tolist(), each.payload) for each in pairs[0]]
    assert (listed, len(pairs)) == ([(2, [2], [8], "new"), (0, [1], [7], "old")], 1)


def test_a_function_is_asked_only_what_the_objectives_leave_open():
    asked = []
    archive = local(lambda a, b: asked.append(b.id) or gap(a, b), delta=0)
    archive.add_batch([[0, 20], [20, 0], [11, 11], [12, 12], [13, 13]], payloads=[0, 2, 4, 6, 8])
    for f, place, expected in [
        ([30, 30], 0, []),  # it is beaten
        ([5, 15], 10, []),  # no member is better or worse
        ([13.5, 13.5], 6, [4, 3]),  # the nearest objectives come first
        ([14, 14], 6, [3]),  # and before those, the last neighbour
        ([3.5, 3.5], 4, [2, 3, 6]),  # it beats the member at 13, wherever that is
    ]:
        asked.clear()
        archive.add(f, payload=place)
        assert sorted(asked) == sorted(expected) if f[0] == 3.5 else asked == expected


@pytest.mark.parametrize(
    ("outcome", "error", "message"),
    [
        (KeyboardInterrupt(), KeyboardInterrupt, None),
        (ZeroDivisionError(), ZeroDivisionError, None),
        (StopIteration(), StopIteration, None),
        (np.nan, ValueError, "distance is nan; give .*\n.* Members 3 and [01]"),
        (-1, ValueError, "is -1"),
        (None, TypeError, "is None"),
        ("1", TypeError, "text"),
        (np.zeros(2), ValueError, "a single number"),
    ],
)
@pytest.mark.parametrize("as_batch", [False, True])
def test_a_function_that_fails_leaves_the_point_out(as_batch, outcome, error, message):
    calls = []

    def distance(a, b):
        if a.id == 3 and calls.append(b.id) is None and len(calls) == 2:  # one neighbour is known
            if isinstance(outcome, BaseException):
                raise outcome
            return outcome
        return gap(a, b)

    archive, F, places = local(distance), [5, 6, 7, 4, 3], [0, 1.5, 1.6, 0.7, 50]
    add = (
        archive.add_batch
        if as_batch
        else lambda F, payloads: archive.consume(points(*zip(F, payloads, strict=True)))
    )
    with pytest.raises(error, match=message):
        add(F, payloads=places)
    assert (archive.stats, archive.members.payloads) == (Stats(3, 2, 0, 1), (0, 1.5))
    add(F[3:], payloads=places[3:])
    assert archive.members.payloads == (0.7, 50)


def test_a_function_may_read_the_archive_from_any_thread_but_not_add_to_it(rng):
    def read():
        archive.save(io.BytesIO())
        return len(archive.members), archive.sample(rng)

    def distance(a, b):
        assert read()[0] == pool.submit(read).result(DEADLINE)[0] == len(archive)
        with pytest.raises(RuntimeError, match="add it afterwards"):
            archive.add(0, payload=99)
        return gap(a, b)

    archive, plain, other = local(distance, kind=EagerArchive), local(gap), local(gap)
    F, places = rng.random(24), rng.uniform(0, 8, 24)
    other.add_batch(F[16:], payloads=places[16:])
    with ThreadPoolExecutor(1) as pool:
        for each in archive, plain:
            each.consume(points(*zip(F[:8], places[:8], strict=True)))
            each.add_batch(F[8:16], payloads=places[8:16])
            each.merge(other)
    assert (archive.stats, archive.members.payloads) == (plain.stats, plain.members.payloads)


def test_a_member_that_arrives_during_a_call_is_measured_too_and_no_other_again():
    asked = []

    def distance(a, b):
        if a.payload == 10:
            asked.append(b.payload)
            if len(asked) == 1:
                thread = threading.Thread(target=archive.add, args=[1], kwargs={"payload": 10.5})
                thread.start()
                thread.join(DEADLINE)
        return gap(a, b)

    archive = local(distance)
    archive.consume(points((2, 0), (3, 5), (4, 10)))
    assert archive.members.payloads == (0, 5, 10.5)
    assert len(asked) == len(set(asked))


@pytest.mark.parametrize("distance", ["euclidean", gap])
@pytest.mark.parametrize("max_size", [None, 16])
def test_threads_leave_each_cluster_its_best(rng, distance, max_size):
    labels, F = rng.integers(30, size=(4, 400)), rng.random((4, 400)) - np.arange(400) / 400
    X = labels * 3 + rng.random(labels.shape)
    archive, evicted = local(distance, kind=EagerArchive, max_size=max_size), []
    archive.on_evict = evicted.append
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda f, x: archive.add_batch(f, x, payloads=x), F, X))
    bests = np.sort([F[labels == each].min() for each in range(30)])
    assert len(archive) >= (12 if max_size else 30)
    assert np.sort(archive.members.objectives[:, 0]).tolist() == bests[: len(archive)].tolist()
    assert (archive.stats.seen, archive.stats.evicted) == (1600, len(evicted))


@pytest.mark.parametrize("journal", [None, "runs.csv"])
def test_results_that_were_told_wait_if_the_function_fails(journal, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    box = Problem(None, [0], [100])
    search = Search(box, local(lambda a, b: 9 / (a.id != 3)), journal=journal)
    with pytest.raises(ZeroDivisionError):
        search.tell(search.ask(8), np.arange(8, 0, -1))
    search.save("run.npz")
    search = Search(box, StreamArchive.load("run.npz", distance=lambda a, b: 9), journal=journal)
    assert len(search.archive) == (8 if journal else 3)
    search.ask(1)
    assert len(search.archive) == 8


def test_without_its_function_a_loaded_archive_can_only_be_read(tmp_path):
    archive, path = local(gap), tmp_path / "run.npz"
    archive.consume(points((2, 0), (3, 5)))
    archive.save(path)
    loaded = StreamArchive.load(path)
    for call in (
        lambda: loaded.add(1, payload=9),
        lambda: loaded.add(99, payload=9),
        lambda: loaded.add_batch([1]),
        lambda: loaded.members.families(1),
    ):
        with pytest.raises(ValueError, match=r"StreamArchive.load\(path, distance=f\)"):
            call()
    assert loaded.stats == archive.stats
    loaded.save(path)
    assert not StreamArchive.load(path, distance=gap).add(4, payload=5.5)
    with pytest.raises(ValueError, match="distance is 'hamming', but the archive had a function"):
        StreamArchive.load(path, distance="hamming")
    StreamArchive(1).save(path)
    with pytest.raises(ValueError, match="the archive had None"):
        StreamArchive.load(path, distance=gap)


@pytest.mark.parametrize("metric", ["jaccard", "cityblock", "hamming"])
def test_a_metric_reads_bools_as_bits(rng, metric):
    bits = pd.DataFrame(rng.random((200, 6)) < 0.5, columns=list("abcdeg"))
    ids, names = [], {"objective_names": ["f"], "decision_names": list(bits)}
    for frame in bits, bits.astype(int):
        archive = local(metric, 1 if metric == "cityblock" else 0.3, **names)
        archive.consume(frame.assign(f=np.arange(200) * 7 % 200 / 100))
        ids.append(archive.members.ids.tolist())
    assert ids[0] == ids[1]
    assert 5 < len(ids[0]) < 60


@pytest.mark.parametrize(
    ("metric", "point", "message"),
    [
        ("euclidean", Point(1), "x is missing .* a function as its distance"),
        ("cosine", Point(1, [0, 0]), r"'cosine', which is not defined between \[0.0, 0.0\]"),
        ("euclidean", {"f": 1, "a": 1, "b": "steel"}, r"x\[1\] is text .* use 'hamming'"),
        ("jaccard", {"f": 1, "a": None, "b": 1}, r"x\[0\] is text or a missing value"),
    ],
)
def test_a_design_that_the_metric_cannot_measure_is_left_out(metric, point, message):
    archive = local(metric, 0.1, objective_names=["f"], decision_names=["a", "b"])
    with pytest.raises(ValueError, match=message):
        archive.consume([point])
    assert archive.add(2, [1, 1])
    assert archive.stats == Stats(1, 1)


def test_a_count_as_the_radius_of_a_share_is_warned_of():
    with pytest.warns(UserWarning, match="delta_x is 3, but the hamming distance is a share"):
        local("hamming", 3)
