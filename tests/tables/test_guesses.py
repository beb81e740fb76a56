"""A guess that drops or shifts data is reported and can be turned off. An ambiguity stops."""

import pandas as pd
import pytest
from commands import field
from table_forms import values_of


@pytest.mark.parametrize(
    ("content", "guess", "guessed", "undo", "undone"),
    [
        ("n,a\nx,1\nTotal,5\n", "line 3 as summary rows", [1], {"summary_rows": False}, [1, 5]),
        ("n,a\nx,1\n# y,2\n", "line 3 as comments", [1], {"comments": False}, [1, 2]),
        ("a,b\nx,1,2\ny,3,4\n", "index without a name", [1, 3], {"index_column": False}, None),
        ("n,a\n[-],[kg]\nx,1\n", "line 2 as titles or units", [1], {"header_rows": 1}, None),
    ],
)
def test_a_guess_is_reported_and_can_be_undone(table, content, guess, guessed, undo, undone):
    runs = table(content, "a")
    assert values_of(runs) == [[value] for value in guessed]
    ((name, value),) = undo.items()
    (said,) = runs.guesses
    assert guess in said
    assert f"{name}={value} turns this off" in said
    if undone is None:
        with pytest.raises(ValueError, match="is not a number"):
            values_of(table(content, "a", **undo))
    else:
        runs = table(content, "a", **undo)
        assert (values_of(runs), runs.guesses) == ([[value] for value in undone], ())


@pytest.mark.parametrize(
    ("content", "name", "readings"),
    [
        ("n,a\nx,1\ny,3\nmean,2\n", "summary_rows", {True: [1, 3], False: [1, 3, 2]}),
        ("n,a\nx,1\n#2,3\n", "comments", {True: [1], False: [1, 3]}),
        ("a,b\n7,1,2\n5,3,4\n", "index_column", {True: [1, 3], False: [7, 5]}),
    ],
)
def test_two_plausible_readings_stop(table, content, name, readings):
    with pytest.raises(ValueError, match=f"{name}=True or {name}=False"):
        values_of(table(content, "a"))
    for choice, values in readings.items():
        assert values_of(table(content, "a", **{name: choice})) == [[value] for value in values]


def test_a_design_may_be_named_like_a_statistic(table):
    assert values_of(table("pool,a\nmax,1\nnone,2\nmean,3\n", "a")) == [[1], [2], [3]]


def test_a_header_of_two_rows(table):
    columns = pd.MultiIndex.from_tuples([("values", 0), ("values", 1)])
    content = pd.DataFrame([[5, 6], [7, 8]], columns=columns).to_csv()
    with pytest.raises(ValueError, match="header_rows=1 or header_rows=2"):
        table(content, "1,2")
    assert values_of(table(content, "values_0,values_1", header_rows=2)) == [[5, 6], [7, 8]]


@pytest.mark.parametrize("row", ["run1,crashed", "-,-"])
@pytest.mark.parametrize("columns", ["a,b", "0,1"])
def test_a_strict_reading_meets_a_bad_row_under_the_header(table, row, columns):
    with pytest.raises(ValueError, match="line 2, column 0"):
        values_of(table(f"a,b\n{row}\n1,2\n3,4\n", columns, strict=True))


def test_the_command_speaks_of_flags(command, tmp_path):
    (tmp_path / "runs.csv").write_bytes(b"n,a\nx,1\nTotal,0\n")
    assert field(command("filter runs.csv -o a").err, "guessed").endswith(
        "--no-summary-rows turns this off"
    )
    assert command("filter runs.csv -o a --no-summary-rows").out == b"n,a\nTotal,0\n"


@pytest.mark.parametrize("label", ["All", "Summe", "Total (2 runs)"])
def test_other_words_for_a_total_stop(table, label):
    with pytest.raises(ValueError, match="summary_rows=True or"):
        values_of(table(f"n,a\nx,1\ny,2\n{label},3\n", "a"))


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("a,b\n1,2.5\n2,1\n4,4\n7,7.5\n", ["line 5 for a row, though it is the others' sum"]),
        ("a,b\n-7,7.5\n-1,2.5\n-2,1\n,\n-4,4\n", ["line 2 for a row, though"]),
        ("a,b\n1,2.5\n2,1\n4,4\n7,7\n", []),
        ("0,1,2\n5,6,4\n7,8,3\n", ["line 1, '0,1,2', for a row; header=True"]),
        ("2030,2040\n1.5,2.5\n", ["line 1, '2030,2040', for a row; header=True"]),
        ("0,1\n1,0\n", []),
    ],
)
def test_a_row_that_may_be_none_is_reported(table, content, said):
    runs = table(content)
    values_of(runs)
    assert len(runs.guesses) == len(said)
    assert all(words in guess for words, guess in zip(said, runs.guesses, strict=True))


def test_one_column_of_decimal_commas_is_not_taken_for_an_index(table):
    content = "a\n1,5\n2,5\n"
    with pytest.raises(ValueError, match="delimiter=';' for the first, or index_column=True"):
        table(content, "a")
    assert values_of(table(content, "a", delimiter=";")) == [[1.5], [2.5]]
