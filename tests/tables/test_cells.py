"""A cell has one reading, whatever it is used for."""

import json

import numpy as np
import pandas as pd
import pytest
from commands import field
from table_forms import saved


def kept(points):
    return [point.f[0] for point in points if point.violation <= 0]


@pytest.mark.filterwarnings("ignore:.*for another text")
@pytest.mark.parametrize(
    ("cells", "where", "expected"),
    [
        (["007", "7", "7.0"], "x==007", [0]),
        (["007", "7", "7.0"], "x==7", [1, 2]),
        (["007", "7", "8"], "x!=007", [1, 2]),
        (["007", "7", "8"], "x<=7", [0, 1]),
        ([2**53, 2**53 + 1], f"x=={2**53 + 1}", [1]),
        ([2**53, 2**53 + 1], f"x>{2**53}", [1]),
        (["9 ms", "10 ms"], "x<=0.009s", [0]),
        (["$5", "$50"], "x<10", [0]),
        (["0%", "5%"], "x>0", [1]),
    ],
)
def test_a_limit_is_read_as_the_cells_are(table, cells, where, expected):
    text = "f,x\n" + "".join(f"{row},{cell}\n" for row, cell in enumerate(cells))
    assert kept(table(text, "f", where=where)) == expected


@pytest.mark.parametrize(
    ("text", "where"),
    [("f,x\n1,30 ms\n", "x<=20"), ("f,x\n1,90%\n", "x>=0.95"), ("f;x\n1,5;900\n", "x<1.200")],
)
def test_a_limit_that_has_two_readings_is_refused(table, text, where):
    with pytest.raises(ValueError, match="write the"):
        list(table(text, "f", where=where))


@pytest.mark.parametrize("form", ["parquet", "npy"])
def test_a_limit_on_narrow_floats_and_durations(table, form):
    frame = pd.DataFrame(
        {"f": [0, 1], "x": np.float32([0.3, 0.4]), "t": pd.to_timedelta([1, 3], "s")}
    )
    records = frame.to_records(index=False)
    content = saved(frame.to_parquet if form == "parquet" else lambda file: np.save(file, records))
    for where in "x<=0.3", "x==0.3", "t<2000ms":
        assert kept(table(content, "f", where=where)) == [0]


@pytest.mark.parametrize("where", ["state==ok", "f!=OOM", ["f<5", "state==ok"]])
def test_text_in_an_excluded_row_is_no_error(table, where):
    text = "f,state\n1,ok\nOOM,failed\n2,ok\n"
    assert kept(table(text, "f", where=where)) == [1, 2]
    with pytest.raises(ValueError, match=r"line 5, .*'bad'"):
        list(table(text + "bad,ok\n", "f", where=where))


@pytest.mark.parametrize("form", ["[{}, -1.0]", "({},)", "[-2. {}]", "[np.float64({}), -1]"])
def test_a_list_of_constraints(table, form):
    text = f'f,g\n1,"{form.format(0.4)}"\n2,"{form.format(-0.1)}"\nOOM,"{form.format(1)}"\n'
    assert kept(table(text, "f", constraints="g")) == [2]


def test_the_summary_names_a_unit_and_an_unused_constraint(command, tmp_path):
    (tmp_path / "t").write_text("f,system_attrs_constraints\n30 ms,[1.0]\n")
    err = command("filter t -o f").err
    assert "in seconds" in field(err, "guessed")
    assert "--constraints system_attrs_constraints" in field(err, "warning")


def test_a_workbooks_text_is_escaped_only_on_output(command, tmp_path):
    frame = pd.DataFrame({"grade": ["+", "-x"], "f": ["-5%", "-4%"]})
    (tmp_path / "t").write_bytes(saved(lambda file: frame.to_excel(file, index=False)))
    assert command("filter t -o f --where grade!=+").out == b"grade,f\n'-x,'-4%\n"


def test_a_formula_without_a_value_says_so(table):
    frame = pd.DataFrame({"x": [1, 2], "f": ["=A2*2", "=A3*2"]})
    with pytest.raises(ValueError, match="formula with no saved value"):
        list(table(saved(lambda file: frame.to_excel(file, index=False)), "f"))


@pytest.mark.parametrize("columns", ["a,b", "1,2"])
@pytest.mark.parametrize(
    ("text", "guess"),
    [
        ("n,a,b\n-,EUR,kg\nx,1,2\ny,3,4\n", "line 2 as titles or units"),
        ("n,a,b\nx,1,2\nSubtotal,1,2\ny,3,4\nTotal,4,6\n", "from line 3, as summary rows"),
        ("n,a,b\nx,1,2\ny,3,4\n\nsolver,time\np,9\nq,8\nr,7\n", "from line 5, as a second table"),
        ("n,a,b\nx,1,2\ny,3,4\n,,\nOther runs,,\nm,c,d\nz,0,0\n", "from line 5, as a second table"),
        ("n,a,b\nx,1,2\ny,3,4\n\nOther runs\n\n,c,d\nz,0,0\n", "from line 5, as a second table"),
        ("n,a,b\nx,1,2\ny,3,4\n\nMeasured in May\n", "line 5 as a second table"),
        ("n,a,b,,\nx,1,2,,\ny,3,4,,check this\n", None),
    ],
)
def test_what_stands_around_a_table_is_passed_over(table, text, guess, columns):
    runs = table(text, columns)
    assert (kept(runs), runs.objective_names) == ([1, 3], ("a", "b"))
    assert guess is None or guess in " ".join(runs.guesses)


@pytest.mark.parametrize("before", [1, 98, 99, 100, 300])  # the first block ends at line 100
@pytest.mark.parametrize(
    "between",
    [
        "\nz,crashed,,\n",
        "# restarted\nz,crashed,,\n",
        "\nz,crashed,,\n\nw,stopped,,\n\n",
        ",,,\nSecond batch,,,\n",
        "\nSecond batch,,,\nn,state,a,b\n",
    ],
)
def test_a_failed_run_or_a_section_after_a_gap_does_not_end_the_table(table, before, between):
    runs = table("n,state,a,b\n" + "x,ok,5,6\n" * before + between + "y,ok,1,2\n", "a,b")
    assert kept(runs) == [5] * before + [1]


@pytest.mark.parametrize("orient", ["columns", "split", "index"])
def test_rows_keep_the_names_of_their_index(command, tmp_path, orient):
    frame = pd.DataFrame({"a": [1, 2], "b": [1, 2]}, index=["best", "other"])
    (tmp_path / "t").write_text(frame.to_json(orient=orient))
    assert json.loads(command("filter t -o a,b").out)["key"] == "best"
    frame.set_axis(pd.RangeIndex(10, 20, 5, name="run")).to_parquet(tmp_path / "t")
    assert command("filter t").out == b"a,b,run\n1,1,10\n"


def test_a_table_deep_in_a_document(table):
    document = {"study": {"name": "s", "trials": [{"f": 1}, {"f": 2}]}, "meta": {"by": "me"}}
    runs = table(json.dumps(document), "f")
    assert kept(runs) == [1, 2]
    assert "'study.trials'" in runs.guesses[0]


def test_keys_that_appear_late_are_found_and_never_written_twice(command, tmp_path):
    (tmp_path / "t").write_text('{"step": 1}\n' * 150 + '{"m": {"f": 2}, "loss": 3}\n')
    assert json.loads(command("filter t -o m.f --loss").out) == {
        "m": {"f": 2}, "loss": 3, "epsstream_loss": 0,
    }  # fmt: skip
    assert "unknown column 'g'" in command("filter t -o g").err
