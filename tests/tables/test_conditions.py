"""`where=`, and the warnings about constraints that look like conditions."""

import warnings

import pandas as pd
import pytest
from commands import field, for_this_shell
from table_forms import saved

from epsstream import Stats, StreamArchive

FRAME = pd.DataFrame(
    {
        "cost": [1, 2, 3, 4],
        "max stress": [300, 250, 100, None],
        "ok": [False, True, True, False],
        "state": ["PRUNED", "COMPLETE", "a<b", "COMPLETE"],
    }
)
MANY = pd.concat([FRAME] * 40)  # so that a block goes to the compiled parser
FORMS = {
    "csv": MANY.to_csv(index=False),
    "jsonl": MANY.to_json(orient="records", lines=True),
    "parquet": saved(lambda file: MANY.to_parquet(file, index=False)),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("where", "costs"),
    [
        ("max stress<=250", [2, 3]),
        (" 'max stress' < 2.5e2 ", [3]),
        ("1>=250", [1, 2]),
        ("ok==True", [2, 3]),
        ("ok!=true", [1, 4]),
        ("state=COMPLETE", [2, 4]),
        ("state=='a<b'", [3]),
        (["state!=PRUNED", "cost>2"], [3, 4]),
    ],
)
def test_a_row_that_fails_is_infeasible(table, form, where, costs):
    points = list(table(FORMS[form], "cost", where=where))
    assert [point.f[0] for point in points if point.violation <= 0] == costs * 40
    assert len(points) == len(MANY)


def test_a_pruned_trial_without_values_is_no_failed_run(table):
    runs = table("a,state\n,PRUNED\n2,COMPLETE\n", where="state==COMPLETE", strict=True)
    assert runs.feed(StreamArchive()) == Stats(seen=2, admitted=1, infeasible=1)


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("cost", "give a column, a comparison and a value"),
        ("1<cost<3", "give a column, a comparison and a value"),
        ("__import__('os').getpid()>0", "where has the unknown column"),
        ("cost<abc", "only with == or !="),
        ("cost<nan", "compare with a number"),
        ("state<3", r"line 2, column 3 \('state'\): 'PRUNED' cannot be tested"),
        ("state==True", "'PRUNED' cannot be tested"),
        ("0-1<3", "name one column"),
    ],
)
def test_a_faulty_condition_is_named(table, where, message):
    with pytest.raises(ValueError, match=message):
        list(table(FORMS["csv"], "cost", where=where))


@pytest.mark.parametrize(
    ("cells", "advice"), [((0, -2), "g>=0"), ((1, 0), "g==1"), ((240, 300), "g<=LIMIT")]
)
def test_a_constraint_that_looks_like_a_condition_warns(table, cells, advice):
    with pytest.warns(UserWarning, match=f"use where='{advice}'"):
        list(table("a,g\n1,{}\n2,{}\n".format(*cells), constraints="g"))


@pytest.mark.parametrize("cells", [(0, 0), (-1, -2), (-1, 1), (0, 0.5)])
def test_an_ordinary_constraint_does_not(table, cells):
    with warnings.catch_warnings(action="error"):
        assert len(list(table("a,g\n1,{}\n2,{}\n".format(*cells), constraints="g"))) == 2


def test_where_on_the_command_line(command, tmp_path):
    (tmp_path / "runs.csv").write_text(FRAME.to_csv(index=False))
    _, out, err = command("filter runs.csv -o cost --where ok==True --where 1<250")
    assert (out.splitlines()[1:], field(err, "excluded")) == (
        [b"3,100.0,True,a<b"],
        "3 (by --where)",
    )
    assert "no row meets" in command("filter runs.csv -o cost --where state==complete").err


@pytest.mark.parametrize("cell", ["DONE", "done."])
def test_a_text_that_is_nearly_the_word_warns(table, cell):
    with pytest.warns(UserWarning, match=f"takes '{cell}' for another text than 'done'"):
        list(table(f"a,state\n1,done\n2,{cell}\n3,failed\n", "a", where="state==done"))


def test_advice_can_be_pasted_into_a_shell(command, tmp_path):
    (tmp_path / "runs.csv").write_text("a,g\n1,0\n2,-1\n")
    assert field(command("filter runs.csv --constraints g").err, "warning").endswith(
        for_this_shell("--where 'g>=0'")
    )


def test_a_unit_must_be_the_columns(table):
    points = table("a,b\n1,5%\n2,15%\n", "a", where="b<10%")
    assert [point.violation > 0 for point in points] == [False, True]
    with pytest.raises(ValueError, match=r"'0\.05' cannot be tested by 'b<10%'"):
        list(table("a,b\n1,0.05\n", "a", where="b<10%"))


def test_a_flag_is_no_constraint(table):
    with pytest.raises(ValueError, match="use where='COLUMN==True'"):
        list(table(FORMS["csv"], "cost", constraints="ok"))
