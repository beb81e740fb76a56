import pytest
from table_forms import values_of


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("0 days 00:01:02.500000", 62.5),
        ("-1 days +23:59:59", -1),
        ("1 day, 2:00:00", 93_600),
        ("1-02:00:00", 93_600),
        ("01:30", 90),
        ("1.5min", 90),
        ("250ms", 0.25),
        ("1h 2m 3s", 3723),
        ("P0DT0H1M2.5S", 62.5),
        ("12.5%", 12.5),
        ("-$1,200.50", -1200.5),
        ("3 €", 3),
    ],
)
@pytest.mark.parametrize("rows", [1, 150])
def test_durations_and_shared_signs(table, cell, value, rows):
    assert values_of(table("n\ta\n" + f"x\t{cell}\n" * rows, "a")) == [[value]] * rows


@pytest.mark.parametrize(
    ("first", "later"), [("5%", "0.5"), ("0.5", "5%"), ("$5", "€5"), ("5s", "5"), ("5", "5s")]
)
@pytest.mark.parametrize("rows", [1, 150])
def test_a_column_has_one_unit(table, first, later, rows):
    with pytest.raises(ValueError, match="write the whole column in one way"):
        values_of(table("b,a\n" + f"1,{first}\n" * rows + f"1,{later}\n", "a"))


@pytest.mark.parametrize("cell", ["5m", "100-200", "1.5-200", "2024-01-02", "12:75"])
def test_what_only_resembles_a_quantity_is_refused(table, cell):
    with pytest.raises(ValueError, match="is not a number"):
        values_of(table(f"b,a\n1,{cell}\n", "a"))
