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
    path.write_bytes((text := path.read_text("utf-8")).encode(page))
    archive = StreamArchive(max_size=8)
    with pytest.warns(UserWarning, match="the original is kept"):
        run_search(problem, archive, 2, generator="evolve", journal=path)
    assert path.read_text("utf-8") == text  # or the rows to come would spell them otherwise
    assert set(archive.members.ranges()["kind"]) == set(choices)


@pytest.mark.parametrize(
    "flags",
    [
        "--eps Güte=0.5",
        "--rel-eps Güte=20%",
        "--eps 1 --delta Güte=0.01",
        "--maximize Güte --eps 1",
        "--eps 1 --exclusion decision --delta-x Maß=0.5",
    ],
)
def test_any_flag_finds_a_name_in_a_code_page(command, tmp_path, flags):
    (tmp_path / "runs.csv").write_bytes("Güte,Maß\n1,1\n1.1,2\n3,3\n".encode("cp1252"))
    guessed, told = (
        command(f"filter runs.csv -o 0 --decisions 1 {flags}{more}")
        for more in ("", " --encoding cp1252")
    )
    assert guessed.out.decode("cp1252") == told.out.decode() != ""


@pytest.mark.parametrize(
    ("content", "page", "flags"),
    [
        ("task,cost\ncafé,1\ntea,2\n", "cp1252", "--where task==café"),
        ("task,cost\ncafé,1\ntea,2\n", "cp1252", "--where task!=café"),
        ("took,cost\n2µs,1\n1ms,2\n", "cp1252", "--where took<5µs"),
        # The second byte of this letter is a backslash.
        ('{"表": "x", "cost": 1}\n{"表": "y", "cost": 2}\n', "cp932", ""),
        ('{"a": "x", "cost": 1}\n{"a": "表", "cost": 2}\n', "cp932", ""),
    ],
)
def test_text_that_needs_its_code_page_is_refused(command, tmp_path, content, page, flags):
    (tmp_path / "runs.txt").write_bytes(content.encode(page))
    refused, told = (
        command(f"filter runs.txt -o cost {flags}{more}") for more in ("", f" --encoding {page}")
    )
    assert (refused.out, bool(told.out)) == (b"", True)
    assert "name its code page, as in --encoding" in refused.err


@pytest.mark.parametrize(
    ("key", "decisions", "written_in"),
    [("лес", "имя", "cp1251"), ("oak", "0", "cp1251"), ("oak", "имя", "utf-8")],
)
def test_means_are_written_in_one_encoding(command, tmp_path, key, decisions, written_in):
    (tmp_path / "runs.csv").write_bytes(f"имя,цена\n{key},1\n{key},2\n".encode("cp1251"))
    out = command(f"filter runs.csv -o цена --decisions {decisions} --average").out
    assert (
        out.decode(written_in) == f"имя,цена,цена_se,repeats,failed,loss\n{key},1.5,0.5,2,0,0.0\n"
    )
