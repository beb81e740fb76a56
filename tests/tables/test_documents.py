"""Tables inside something larger: workbooks, JSON documents and Markdown."""

import datetime
import json

import openpyxl
import pandas as pd
import pytest
from table_forms import saved, values_of

from epsstream.tables.formats import excel, json_document

ROWS = [[1.5, 2.0], [3.0, 0.25]]
FRAME = pd.DataFrame(ROWS, columns=["a", "b"])


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def test_a_sheet_is_chosen_by_name_or_position(table):
    content = workbook(First=[["a", "b"], [9, 9]], Runs=[["Results"], [], ["a", "b"], *ROWS])
    for sheet in ("Runs", 1, "1"):
        points = list(table(content, "a,b", sheet=sheet))
        assert [point.f.tolist() for point in points] == ROWS
        assert points[0].payload["line"] == 4
    for sheet in (None, "Third"):
        with pytest.raises(ValueError, match=r"First.*Runs"):
            table(content, "a,b", sheet=sheet)


def test_a_workbooks_cells_keep_their_types(table):
    rows = [["n", "a", "t"], ["#1", 1.234, datetime.timedelta(seconds=90)]]
    assert values_of(table(workbook(Runs=rows), "a,t", decimal=",")) == [[1.234, 90]]


def test_a_formula_that_was_never_calculated_is_a_failed_run(table):
    with pytest.raises(ValueError, match="line 3, column 1"):
        values_of(table(workbook(Runs=[["a", "b"], [1, 2], [2, "=A3*2"]]), "a,b", strict=True))


@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "table", "values"])
@pytest.mark.parametrize("indent", [0, 2])
def test_pandas_layouts(table, orient, indent):
    columns = "0,1" if orient == "values" else "a,b"
    assert values_of(table(FRAME.to_json(orient=orient, indent=indent), columns)) == ROWS


@pytest.mark.parametrize("orient", ["records", "list"])
def test_a_table_under_one_key(table, orient):
    runs = table(json.dumps({"seed": 1, "trials": FRAME.to_dict(orient)}), "a,b")
    assert values_of(runs) == ROWS
    assert runs.guesses[0].endswith("the key 'trials'")


def test_two_tables_are_ambiguous(table):
    with pytest.raises(ValueError, match="tables under the keys"):
        table(json.dumps(dict.fromkeys(["old", "new"], FRAME.to_dict("records"))), "a,b")


def test_what_cannot_be_streamed_has_a_limit(table, monkeypatch):
    monkeypatch.setattr(excel, "LARGEST_WORKBOOK", 100)
    monkeypatch.setattr(json_document, "LARGEST_DOCUMENT", 10)
    with pytest.raises(ValueError, match="export the sheet as CSV"):
        table(workbook(Runs=ROWS))
    with pytest.raises(ValueError, match="write it as JSON Lines"):
        table(FRAME.to_json(indent=2), "a,b")


def test_a_markdown_table_among_prose(table):
    content = (
        "# Results\n\nWe ran 2 models, in 3 days.\n\n"
        "| model | a | b |\n|:--|--:|--:|\n| x \\| y | **1.5** | 2 |\n| z | 3 | `0.25` |\n\n"
        "Both | of them took 5 hours.\n\n| other | c | d |\n|--|--|--|\n| w | 0 | 0 |\n"
    )
    runs = table(content, "a,b")
    assert values_of(runs) == ROWS
    assert any("as prose" in guess for guess in runs.guesses)


def test_markdown_goes_out_as_markdown(command, tmp_path):
    (tmp_path / "t.md").write_bytes(b"Runs:\n| n | a |\n|--|--:|\n| x \\| y | 1 |\n| z | 2 |\n")
    assert command("filter t.md -o a").out == b"| n | a |\n|---|---|\n| x \\| y | 1 |\n"
    assert (
        command("filter t.md -o a --loss").out == b"| n | a |loss\n|---|---|---\n| x \\| y | 1 |0\n"
    )


def test_a_list_of_lists_may_start_with_names(table):
    assert values_of(table(json.dumps([["a", "b"], *ROWS]), "a,b")) == ROWS


def test_merged_names_over_numbers_are_ambiguous(table):
    content = workbook(Runs=[[None, "values", None], [None, 0, 1], [0, 5, 6], [1, 7, 8]])
    with pytest.raises(ValueError, match="header_rows=1 or header_rows=2"):
        table(content, "1,2")
    assert values_of(table(content, "values_0,values_1", header_rows=2)) == [[5, 6], [7, 8]]
