"""Files as people have them must give the values of the clean one."""

import gzip
import io
import json
import re

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same

from epsstream import Stats, StreamArchive
from epsstream.tables import Table, delimited, text

# Longer than the sample that the layout is detected from, so that both parsers run.
VALUES = np.c_[np.arange(260) * 12.25 + 0.5, 0.001 / np.arange(1, 261)]
FRAME = pd.DataFrame({"design": "café 1", "coût": VALUES[:, 0], "yield": VALUES[:, 1]})
CLEAN = FRAME.to_csv(index=False, lineterminator="\n")
HEADER, BODY = CLEAN.split("\n", 1)
BARE = "".join(f"{a!r} {b!r}\n" for a, b in VALUES.tolist())


def inserted(table, line, every=70):
    lines = table.splitlines(keepends=True)
    return "".join(row + line * (i % every == 3) for i, row in enumerate(lines))


def saved(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def grouped(table, separator):
    return re.sub(r"\b(\d)(\d{3}[.,]\d)", rf"\1{separator}\2", table)


SEMICOLONS = CLEAN.replace(",", ";")
GERMAN = SEMICOLONS.replace(".", ",")
RECORDS = FRAME.to_dict("records")

NAMED = {
    "clean": CLEAN,
    "no last newline": CLEAN.rstrip(),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without bom": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "semicolons": SEMICOLONS,
    "decimal commas": GERMAN,
    "grouped by points": grouped(GERMAN, "."),
    "grouped by spaces": grouped(GERMAN, "\u202f"),
    "grouped by commas": grouped(SEMICOLONS, ","),
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "declared separator": "sep=;\n" + GERMAN,
    "spaces": CLEAN.replace("café 1", '"café 1"').replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "all quoted": FRAME.to_csv(index=False, quoting=1),
    "lines in a cell": FRAME.assign(design='a,\n\n# "b"\n').to_csv(index=False),
    "form feeds in a cell": CLEAN.replace("café 1", "a\fb\u2028c"),
    "inch marks": CLEAN.replace("café 1", '5" pipe'),
    "comments": '# a "quote\n' + inserted(inserted(CLEAN, "  # 1,0,0\n"), '// "x\n'),
    "blank lines": "\n" + inserted(inserted(CLEAN, " \n"), ",,\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators on rows": HEADER + "\n" + BODY.replace("\n", ",,\n"),
    "title": "Results, run 3\n\nseed,42\n" + CLEAN,
    "padded title": "coût,,\n" + CLEAN,
    "units": f"{HEADER}\n,[€],(%)\n{BODY}",
    "units as signs": f"{HEADER}\n-,€,%\n{BODY}",
    "repeated header": inserted(CLEAN, "\ufeff" + HEADER + "\n"),
    "repeated title": "Results\n" + inserted(CLEAN, f"Results\n{HEADER}\n"),
    "index": FRAME.to_csv(),
    "index without a header cell": FRAME.to_csv(index_label=False),
    "totals": CLEAN + "Total,0,0\n",
    "empty notes left off": HEADER + ",note\n" + BODY,
    "header in a comment": "# made by hand\n# coût yield\n" + BARE,
    "jsonl": "".join(json.dumps(row) + "\n" for row in RECORDS),
    "jsonl with comments": inserted("".join(f"{json.dumps(r)}\r\n" for r in RECORDS), "\n// x\n"),
    "parquet": saved(FRAME.to_parquet),
    "gzipped parquet": gzip.compress(saved(FRAME.to_parquet)),
    "structured npy": saved(lambda f: np.save(f, np.rec.fromarrays(VALUES.T, names="coût,yield"))),
}

UNNAMED = {
    "spaces": BARE,
    "commas": BARE.replace(" ", ","),
    "tabs then spaces": BARE.replace(" ", "\t", 150),
    "spaces then tabs": inserted(BARE.replace(" ", "\t").replace("\t", "  ", 20), "\n"),
    "aligning tabs": BARE.replace(" ", "\t\t"),
    "remarks": BARE.replace("\n", " # fine\n"),
    "title": "Results of run 3\n" + BARE,
    "decimal commas": BARE.replace(".", ","),
    "fortran": "".join(f" {a:.17E} {b:.17E}\n" for a, b in VALUES).replace("E", "D"),
    "with a header": pd.DataFrame(VALUES).to_csv(index=False, header=["a", "b"]),
    "json arrays": "".join(f"{row}\n" for row in VALUES.tolist()),
    "npy": saved(lambda file: np.save(file, VALUES.astype(">f8"))),
    "fortran npy": gzip.compress(saved(lambda file: np.save(file, np.asfortranarray(VALUES)))),
}


@pytest.fixture
def table(tmp_path):
    def make(content, *columns, **options):
        path = tmp_path / "runs"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return Table(path, *columns, **options)

    return make


@pytest.fixture(autouse=True, params=["numpy", "pyarrow"])
def _parser(request, monkeypatch):
    if request.param == "pyarrow":
        monkeypatch.setattr(delimited, "ROWS_BEFORE_ARROW", 0)


@pytest.fixture(params=[text.BLOCK_BYTES, 61], ids=["whole", "in pieces"])
def _block_bytes(request, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", request.param)


def values_of(table):
    return [point.f.tolist() for point in table]


@pytest.mark.usefixtures("_block_bytes")
@pytest.mark.parametrize("form", NAMED)
def test_forms_with_names(table, form):
    assert values_of(table(NAMED[form], "coût,yield")) == VALUES.tolist()


@pytest.mark.parametrize("form", sorted(NAMED.keys() - {"empty notes left off"}))
def test_forms_with_names_by_index(table, form):
    assert values_of(table(NAMED[form], "-2,-1")) == VALUES.tolist()


@pytest.mark.usefixtures("_block_bytes")
@pytest.mark.parametrize("form", UNNAMED)
def test_tables_of_numbers(table, form):
    assert values_of(table(UNNAMED[form])) == VALUES.tolist()


@pytest.mark.parametrize("filler", [0, 200], ids=["by cell", "by block"])
def test_rounding_is_correct(table, filler):
    hard = ["9007199254740993", "2.2250738585072011e-308", "0.500000000000000166533453693773481063"]
    assert values_of(table("0.5\n" * filler + "\n".join(hard)))[-3:] == [[float(h)] for h in hard]


@pytest.mark.parametrize(
    ("cell", "value"),
    [("1.5d-3", 0.0015), ("1.25-100", 1.25e-100), ("\u22122", -2), ("+.5", 0.5), ("1'000", 1000)],
)
def test_spellings(table, cell, value):
    assert values_of(table(f"a,b\n{cell},1\n")) == [[value, 1]]


@pytest.mark.parametrize("cell", ["", "NA", "#N/A", "nan", "-Inf", "1e999", "null", "-1.#IND"])
@pytest.mark.parametrize("filler", [0, 200])
def test_failed_runs_are_counted_or_refused(table, cell, filler):
    content = "a,b\n" + "5,5\n" * filler + f"{cell},0\n1,2\n"
    archive = StreamArchive(0)
    assert table(content).feed(archive).invalid == 1
    assert archive.members.ids.tolist() == [filler + 1]
    assert archive.members.payloads[0]["line"] == filler + 3
    with pytest.raises(ValueError, match=rf"runs, line {filler + 2}, column 0 \('a'\)"):
        values_of(table(content, strict=True))


@pytest.mark.parametrize("header", ["", "name,a,b\n"])
def test_a_failed_first_run_is_not_taken_for_a_heading(table, header):
    runs = table(header + "x,NA,NA\ny,1,2\nz,2,1\n", "1,2")
    assert runs.feed(StreamArchive(0)) == Stats(seen=3, admitted=2, invalid=1)
    assert runs.objective_names == (("a", "b") if header else ("column 1", "column 2"))


def test_feeding_equals_consuming(table, rng):
    rows = np.round(rng.normal(size=(60_000, 5)), 3)
    content = pd.DataFrame(rows, columns=list("abcde")).to_csv(index=False)
    runs = table(content, ["b", 0], decisions="2-3", constraints=-1)
    fed, consumed, expected = (StreamArchive(0.3, maximize=[True, False]) for _ in range(3))
    runs.feed(fed)
    consumed.consume(runs)
    expected.add_batch(rows[:, [1, 0]], rows[:, 2:4], violations=rows[:, 4])
    assert_same(fed, expected)
    assert_same(consumed, expected)
    assert fed.members.payloads == consumed.members.payloads
    assert (runs.objective_names, runs.decision_names) == (("b", "a"), ("c", "d"))


def test_nested_json(table):
    content = '{"f": null}\n{"f": [1, 2], "p": {"x": "3"}}\n{"p": {"x": 0}, "f": [4, 5]}\n'
    assert values_of(table(content, "f,p.x")) == [[1, 2, 3], [4, 5, 0]]


@pytest.mark.parametrize(
    ("content", "columns", "message", "options", "expected"),
    [
        ('a,b\n"1,234",2\n', None, "--decimal", {"decimal": "."}, [[1234, 2]]),
        ("a\tb\n1,234\t2\n", None, "--decimal", {"decimal": ","}, [[1.234, 2]]),
        ("a;b\n1.234;2,5\n", None, "--decimal", {"decimal": ","}, [[1234, 2.5]]),
        ("a;b\n950;2\n1.200;3\n", None, "--decimal", {"decimal": ","}, [[950, 2], [1200, 3]]),
        ("cost,2030\n1,2\n", None, "--header", {"header": True}, [[1, 2]]),
        ("0,1\n" + ".5,.5\n" * 3, None, "--header", {"header": True}, [[0.5, 0.5]] * 3),
        ("2\n1 2\n3 4\n", None, "--skip-lines", {"skip_lines": 1}, [[1, 2], [3, 4]]),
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
        (CLEAN, "cost", "line 1: --objectives has the unknown column 'cost'; the columns are"),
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
        ("a;b\n" + "1.234;1.5\n" * 200 + "1;2,5\n", None, "--decimal"),
        ("[1, 2]\n[1, 2]\n[1]\n", None, "line 3.*the list has 1 values"),
        ('{"a": 1}\n{"a": true}\n', "a", "line 2, column 0 .*'true' is not a number"),
        ('{"a": 1}\n{"a": \n', "a", "line 2: .* is not a JSON object"),
        (gzip.compress(BARE.encode())[:-20], None, "gzip data is truncated"),
        (UNNAMED["npy"][:-8], None, "ends before the 260 rows"),
        (saved(lambda file: np.save(file, [{}])), None, "array of object"),
        (NAMED["parquet"][:-8], None, "Parquet file is damaged"),
        (b"PK\x03\x04", None, "zip file"),
        (bytes(range(256)), None, "binary file"),
        ("a,b\n1,2\n".encode("utf-16")[:-1], None, "--encoding"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 50 else "",
)
def test_faults_are_named(table, content, columns, message):
    with pytest.raises(ValueError, match=message):
        values_of(table(content, columns))


@pytest.mark.parametrize(
    ("start", "piece"), [("", "1" * 1024), ('3,"', "x" * 1023 + "\n")], ids=["line", "quote"]
)
def test_an_overlong_row_is_refused(table, start, piece):
    with pytest.raises(ValueError, match="line 2: the row is over 16 MiB"):
        values_of(table("1,2\n" + start + piece * 17 * 1024))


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
