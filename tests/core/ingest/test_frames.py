"""A frame of any library is read by rows, and by name where the archive has names."""

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from epsstream import Problem, Search, StreamArchive, analysis, losses, select

COLUMNS = {"b": [2.0, 1.0], "a": [3.0, 4.0]}
WAYS = [StreamArchive.consume, StreamArchive.add_batch]


@pytest.fixture(params=[pd.DataFrame, pl.DataFrame, pa.table], ids=["pandas", "polars", "arrow"])
def frame(request):
    return request.param


@pytest.mark.parametrize("add", WAYS)
@pytest.mark.parametrize(
    ("names", "rows"), [(None, [[2, 3], [1, 4]]), (["a", "b"], [[3, 2], [4, 1]])]
)
def test_rows_and_names(frame, add, names, rows):
    archive = StreamArchive(objective_names=names)
    add(archive, frame(COLUMNS))
    assert archive.members.objectives.tolist() == rows
    assert analysis.audit(archive, frame(COLUMNS))


@pytest.mark.parametrize("add", WAYS)
def test_a_name_in_the_wrong_place_is_refused(frame, add):
    with pytest.raises(ValueError, match=r"has the columns \['b', 'a'\] but the archive has"):
        add(StreamArchive(objective_names=["a", "c"]), frame(COLUMNS))


def test_one_frame_may_hold_objectives_variables_and_more(frame):
    archive = StreamArchive(objective_names=["a", "b"], decision_names=["x"])
    archive.consume(frame({"note": ["p", "q"], "x": [7, 8], **COLUMNS}))
    assert archive.members.decisions.tolist() == [[7], [8]]


def test_payloads_are_rows(frame):
    archive = StreamArchive()
    archive.add_batch([[0, 1], [1, 0]], payloads=frame(COLUMNS))
    assert archive.members.payloads == ({"b": 2, "a": 3}, {"b": 1, "a": 4})


def test_a_null_is_invalid(frame):
    archive = StreamArchive(on_invalid="skip")
    assert archive.add_batch(frame({"a": [1, None], "b": [1, 0]})).tolist() == [True, False]


def test_a_search_is_told_by_name(frame):
    search = Search(Problem(None, [0], [1]), StreamArchive(objective_names=["a", "b"]))
    search.tell(search.ask(2), frame(COLUMNS))
    assert search.archive.members.objectives.tolist() == [[3, 2], [4, 1]]


def test_pandas_rows_are_read_by_name():
    rows = pd.DataFrame(COLUMNS)
    archive = StreamArchive(objective_names=["a", "b"])
    archive.add(rows.iloc[0])
    archive.consume(rows[1:].itertuples(index=False))
    assert archive.members.objectives.tolist() == [[3, 2], [4, 1]]


def test_a_batch_refuses_a_lazy_frame():
    with pytest.raises(TypeError, match="collect"):
        StreamArchive().add_batch(pl.LazyFrame(COLUMNS))


def test_frames_that_are_read_by_position_must_agree_in_their_order():
    archive, frame = StreamArchive(9), pd.DataFrame({"cost": [3.0], "mass": [900.0]})
    with pytest.raises(ValueError, match="one order, or give the archive objective_names"):
        archive.consume([frame, frame[["mass", "cost"]]])
    assert archive.members.objectives.tolist() == [[3, 900]]


@pytest.mark.parametrize(
    "designs",
    [
        *(make({"x": [[1, 2], [3, 4]]}) for make in (pd.DataFrame, pl.DataFrame, pa.table)),
        pl.DataFrame({"x": [{"a": 1, "b": 2}, {"a": 3, "b": 4}]}),
    ],
)
def test_a_column_of_vectors_is_several_variables_but_no_objective_of_select(designs):
    archive = StreamArchive()
    archive.add_batch([[0, 1], [1, 0]], designs)
    assert archive.members.decisions.tolist() == [[1, 2], [3, 4]]
    with pytest.raises(TypeError, match="the column 'x'"):
        select(designs, "x")


@pytest.mark.parametrize("add", WAYS)
@pytest.mark.parametrize(
    "table",
    [
        pa.table({"a": pa.array([5, None, 4]).dictionary_encode()}),
        pl.DataFrame({"a": [5, None, 4]}),
        pd.DataFrame({"a": [5, None, 4]}, dtype=object),
        pd.DataFrame({"a": [5, None, 4]}, dtype="Int8"),
    ],
)
def test_a_null_is_a_nan_for_every_reader(add, table):
    archive = StreamArchive(9, 0, objective_names=["a"], on_invalid="skip")
    add(archive, table)
    assert (archive.members.ids.tolist(), archive.stats.invalid) == ([0, 2], 1)
    assert losses(table, "a", eps=1)[::2].tolist() == [1, 0]


@pytest.mark.parametrize("label", [len, float("nan"), None, True, 0, ("a", 1)])
def test_a_pandas_column_may_have_any_label(label):
    archive = StreamArchive(objective_names=["a"])
    archive.consume(pd.DataFrame([[2.0, "p"], [1.0, "q"]], columns=["a", label]))
    assert [list(payload.values()) for payload in archive.members.payloads] == [[1, "q"]]


def test_a_type_that_narwhals_lacks_does_no_harm_in_another_column():
    hundreds = pa.array([100, 200], pa.decimal128(5, -2))
    archive, table = StreamArchive(objective_names=["a"]), pa.table({"a": [2, 1], "c": hundreds})
    archive.consume(table)
    assert list(archive.members.payloads) == select(table, "a").drop("loss").to_pylist()
    assert archive.members.payloads[0]["c"] == 200
