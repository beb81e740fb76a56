"""No code page is guessed, but a name that is asked for is found in any."""

import pytest

from epsstream import Problem, StreamArchive, run_search

PRICES = "\n".join(["имя;цена", "гайка;1", "винт;2", ""])


@pytest.mark.parametrize(
    ("name", "page"),
    [("цена", "cp1251"), ("Größe", "cp1252"), ("価格", "cp932"), ("τιμή", "cp1253")],
)
def test_a_name_is_shown_as_it_was_asked_for(table, name, page):
    runs = table(f"id;{name}\na;1\nb;2\n".encode(page), name)
    assert [point.f.tolist() for point in runs] == [[1], [2]]
    assert (runs.objective_names, runs.guesses) == ((name,), ())


@pytest.mark.parametrize("flags", ["--decisions имя", "--by имя", "--decisions имя --average"])
def test_the_summary_has_no_wrong_letters_and_names_the_remedy(command, tmp_path, flags):
    (tmp_path / "runs.csv").write_bytes(PRICES.encode("cp1251"))
    guessed, told = (
        command(f"filter runs.csv -o цена {flags}{more}") for more in ("", " --encoding cp1251")
    )
    assert "гайка;1".encode("cp1251") in guessed.out
    assert {each for each in guessed.err if not each.isascii()} <= set("имяцена")
    assert r"\xe3\xe0\xe9\xea\xe0" in guessed.err
    assert "--encoding" in guessed.err
    assert "гайка" in told.err
    assert "--encoding" not in told.err


@pytest.mark.parametrize(
    ("content", "column"), [("n,t\na,11.0 ± 0.5\nb,12.0 ± 0.5\n", "t"), ("n,Maß\na,1\n", "Mass2")]
)
def test_an_error_that_a_code_page_may_have_caused_names_the_remedy(table, content, column):
    with pytest.raises(ValueError, match="not UTF-8, so name its code page, as in encoding="):
        list(table(content.encode("cp1252"), column))


@pytest.mark.parametrize(
    ("choices", "page"), [(["éte", "noël"], "cp1252"), (["да", "нет"], "cp1251")]
)
def test_a_journal_that_was_saved_in_a_code_page_keeps_its_choices(tmp_path, choices, page):
    problem, path = Problem(lambda _: 1, choices={"kind": choices}), tmp_path / "journal.csv"
    run_search(problem, StreamArchive(max_size=8), 2, generator="evolve", journal=path)
    path.write_bytes(path.read_text("utf-8").encode(page))
    run_search(problem, archive := StreamArchive(max_size=8), 2, generator="evolve", journal=path)
    assert set(archive.members.ranges()["kind"]) == set(choices)
