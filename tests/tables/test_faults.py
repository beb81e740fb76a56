"""What is ambiguous or wrong in a file is named."""

import gzip

import numpy as np
import pandas as pd
import pytest
from table_forms import BARE, CLEAN, NAMED, UNNAMED, VALUES, inserted, saved, values_of

RECORDS = np.array([("Z", 1.0)], [("n", "<U1"), ("a", "<f8")])
DAMAGED_TEXT = saved(lambda file: np.save(file, RECORDS)).replace(b"Z\0\0\0", b"\xff" * 4)


@pytest.mark.parametrize(
    ("content", "columns", "message", "options", "expected"),
    [
        ('a,b\n"1,234",2\n', None, "decimal='.' or decimal=','", {"decimal": "."}, [[1234, 2]]),
        ("a\tb\n1,234\t2\n", None, "decimal='.' or decimal=','", {"decimal": ","}, [[1.234, 2]]),
        ("a;b\n1.234;2,5\n", None, "decimal='.' or decimal=','", {"decimal": ","}, [[1234, 2.5]]),
        (
            "a;b\n950;2\n1.200;3\n",
            None,
            "decimal='.' or decimal=','",
            {"decimal": ","},
            [[950, 2], [1200, 3]],
        ),
        ("cost,2030\n1,2\n", None, "header=True or header=False", {"header": True}, [[1, 2]]),
        (
            "0,1\n" + ".5,.5\n" * 3,
            None,
            "header=True or header=False",
            {"header": True},
            [[0.5, 0.5]] * 3,
        ),
        ("2\n1 2\n3 4\n", None, "skip_lines", {"skip_lines": 1}, [[1, 2], [3, 4]]),
        ("a:b\n1:2\n", "a,b", "unknown column", {"delimiter": ":"}, [[1, 2]]),
    ],
)
def test_a_flag_settles_what_is_ambiguous(table, content, columns, message, options, expected):
    with pytest.raises(ValueError, match=message):
        values_of(table(content, columns))
    assert values_of(table(content, columns, **options)) == expected


def test_names_that_are_numbers(table):
    content = inserted(pd.DataFrame(VALUES).to_csv(), ",0,1\n")
    with pytest.raises(ValueError, match="index:0 or name:0"):
        table(content, "0,1")
    for columns in ("name:0,name:1", "index:1-2", [1, 2]):
        assert values_of(table(content, columns)) == VALUES.tolist()


@pytest.mark.parametrize(
    ("content", "columns", "message"),
    [
        (CLEAN, None, r"column 0 \('design'\) is not numbers.*1 'coût', 2 'yield'"),
        (",a,b\n0,1,2\n", None, "column 0 is an index"),
        (CLEAN, "cost", "line 1: objectives has the unknown column 'cost'; the columns are"),
        (BARE, "1-2", "unknown column '1-2'; there is no header"),
        (CLEAN, "1,coût", "twice"),
        ("a,a\n1,2\n", "a", r"columns \[0, 1\]"),
        (CLEAN + "x,1,oops\n", "1,2", r"line 262, column 2 \('yield'\): 'oops' is not a number"),
        ("a,b\n1,oops\n3,4\n5,6\n", "a,b", "line 2, column 1 .*'oops'"),
        ("a,b\n1_0,2\n", "a,b", "'1_0' is not a number"),
        (CLEAN + "x,y,1,2\n", "1,2", "line 262: the row has 4 fields but the table has 3"),
        (CLEAN + "x,1", "1", "line 262.*the row has 2 fields"),
        (CLEAN + "1,2\n", "1", "line 262.*the row has 2 fields"),
        (CLEAN + '"x,1,2\n', "1,2", "line 262: a quote opens and never closes"),
        ("a;b\n" + "1.234;1.5\n" * 200 + "1;2,5\n", None, "decimal='.' or decimal=','"),
        ("[1, 2]\n[1, 2]\n[1]\n", None, "line 3.*the list has 1 values"),
        ('{"a": 1}\n{"a": true}\n', "a", "line 2, column 0 .*'true' is not a number"),
        ('{"a": 1}\n{"a": \n', "a", "line 2: .* is not a JSON object"),
        (gzip.compress(BARE.encode())[:-20], None, "gzip data is truncated"),
        (UNNAMED["npy"][:-8], None, "ends before the 260 rows"),
        (saved(lambda file: np.save(file, [{}])), None, "array of object"),
        (NAMED["parquet"][:-8], None, "Parquet file is damaged"),
        (b"PK\x03\x04", None, "zip file"),
        (b"MATLAB 5.0 MAT-file, Platform: posix\n1 2\n", None, "a MATLAB .mat file"),
        (DAMAGED_TEXT, "a", "text .*damaged|damaged .*text"),
        ("1," * 100_001 + "\n", None, "the limit is 100,000"),
        ('"1",' * 100_001 + "\n", None, "the limit is 100,000"),
        (bytes(range(256)), None, "binary file"),
        ("a,b\n1,2\n".encode("utf-16")[:-1], None, "with encoding"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 50 else "",
)
def test_faults_are_named(table, content, columns, message):
    with pytest.raises(ValueError, match=message):
        values_of(table(content, columns))


@pytest.mark.parametrize(
    ("start", "piece"), [("", "1" * 1024), ('3,"', "x" * 1023 + "\n")], ids=["line", "quote"]
)
@pytest.mark.slow
def test_an_overlong_row_is_refused(table, start, piece):
    with pytest.raises(ValueError, match="line 2: the row is over 16 MiB"):
        values_of(table("1,2\n" + start + piece * 17 * 1024))


@pytest.mark.slow
def test_damaged_files_give_values_or_a_clear_error(table, rng):
    forms = [c if isinstance(c, bytes) else c[:400].encode() for c in (NAMED | UNNAMED).values()]
    outcomes = set()
    for content in forms * 12:
        damaged = bytearray(content)
        for position in rng.integers(min(len(damaged), 200), size=4):
            damaged[position] = rng.choice(list(b'\0\n\r\t ",;#[{.-e\xff'))
        try:
            outcomes.add(type(values_of(table(bytes(damaged), "-1"))))
        except ValueError as error:
            outcomes.add("runs" in str(error) or str(error))
    assert outcomes == {list, True}
