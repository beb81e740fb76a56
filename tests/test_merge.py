import numpy as np
import pytest
import streams
from reference import beats, near

from epsstream import StreamArchive
from epsstream.tables import Table


@pytest.mark.slow
def test_merge_weakens_the_guarantees_by_one_delta(rng):
    eps, delta = 0.1, 0.03
    F = streams.band(rng, 3000, 2, 0.5)
    merged, other = StreamArchive(eps, delta), StreamArchive(eps, delta)
    merged.add_batch(F[:100], payloads=range(100))
    other.add_batch(F[100:], payloads=range(100, 3000))
    assert merged.merge(other).seen == 100 + len(other)
    A = merged.members.objectives
    np.testing.assert_array_equal(A, F[list(merged.members.payloads)])
    assert near(A[:, None], A, delta).sum() == len(A)
    for f in F:
        assert beats(F, eps - delta, f).any() or near(A, f, 2 * delta).any()
        assert (f + 2 * delta >= A).all(axis=1).any()
        assert not beats(f, eps + 3 * delta, A).any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"maximize": True}, "same senses"),
        ({"eps": [1, 1, 1]}, "3 objectives"),
        ({"objective_names": ["b", "a"]}, "same columns"),
    ],
)
def test_merge_refuses_other_objectives(options, message):
    other = StreamArchive(1, objective_names=["a", "b"])
    other.add([0, 0])
    with pytest.raises(ValueError, match=message):
        StreamArchive(**{"eps": 1} | options).merge(other)


def test_merging_into_a_budget_keeps_the_best_values_of_both(rng):
    F = streams.band(rng, 2000, 2)
    merged, other = StreamArchive(0.1, max_size=50), StreamArchive(0.1, max_size=50)
    merged.add_batch(F[:1000])
    other.add_batch(F[1000:])
    merged.merge(other)
    assert len(merged) <= 50
    assert (merged.members.objectives.min(axis=0) == F.min(axis=0)).all()


@pytest.mark.parametrize("options", [{"max_size": 20}, {"eps": 0.5}])
def test_a_merged_front_is_exact_only_if_both_were(rng, options):
    merged, other = StreamArchive(max_size=1000), StreamArchive(**options)
    other.add_batch(streams.band(rng, 200, 2, 0))
    merged.merge(other)
    assert not merged.front_is_exact


def test_tables_of_one_name_keep_their_own_headers(tmp_path):
    archives, path = [StreamArchive(), StreamArchive(), StreamArchive()], tmp_path / "runs.csv"
    for archive, text in zip(archives, ["a,b,mass\n1,2,30\n", "cost,b,a\n40,1,2\n"], strict=False):
        path.write_text(text)
        Table(path, "a,b").feed(archive)
        Table(path, "a,b").feed(archives[2])
    archives[0].merge(archives[1])
    for archive in archives[::2]:
        frame = archive.members.to_pandas(details=True).fillna(0)
        assert frame[["a", "mass", "cost"]].to_numpy().tolist() == [[1, 30, 0], [2, 0, 40]]
