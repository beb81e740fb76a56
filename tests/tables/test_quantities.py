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
        ("24,323.1 ns", 24_323.1e-9),
        ("1.234,5 ms", 1.2345),
        ("1 234,5\xa0ms", 1.2345),
        ("1,5min", 90),
        ("-1.2e3 us", -0.0012),
        ("0m1,234s", 1.234),
        ("00:01:30,5", 90.5),
        ("24,323.1 ± 1,200.5 ns", 24_323.1e-9),
        ("1,5 seconds ± 0,2 seconds", 1.5),
        ("$1,200.5 ± $50", 1200.5),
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


@pytest.mark.parametrize(
    "cell", ["5m", "100-200", "1.5-200", "2024-01-02", "12:75", "1e3 m", "12e3d"]
)
def test_what_only_resembles_a_quantity_is_refused(table, cell):
    with pytest.raises(ValueError, match="is not a number"):
        values_of(table(f"b,a\n1,{cell}\n", "a"))


@pytest.mark.parametrize("unit", ["", " s", " €"])
def test_a_unit_does_not_settle_what_a_mark_means(table, unit):
    text = f"n;a\nx;950{unit}\ny;1.200{unit}\n"
    with pytest.raises(ValueError, match="may have a decimal mark or a thousands separator"):
        values_of(table(text, "a"))
    assert values_of(table(text, "a", decimal=",")) == [[950], [1200]]


def test_a_comma_in_the_first_of_several_parts_is_refused(table):
    with pytest.raises(ValueError, match="is not a number"):
        values_of(table("b;a\n1;1,200h 30m\n", "a"))
