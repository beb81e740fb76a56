"""The report, in a real browser. These tests are skipped where there is no Chromium."""

import csv
import html
import itertools
import os
import shutil

import numpy as np
import pytest
import streams

from epsstream import Problem, StreamArchive, run_search
from epsstream.analysis import write_report

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
HOSTILE = '</script><img src="x" onerror="console.error(1)"><b>$a'


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None and not os.environ.get("EPSSTREAM_NO_SKIPS"):
        pytest.skip("needs chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def open_report(browser, tmp_path):
    """Opens a report, and fails the test if the page logs an error or asks for anything."""
    page, faults = browser.new_page(viewport={"width": 1300, "height": 1700}), []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", faults.append)
    path = tmp_path / "run.html"
    page.on("request", lambda request: request.url != path.as_uri() and faults.append(request.url))

    def open_(members=None, **options):
        if members is not None:
            write_report(members, path, **options)
        page.goto(path.as_uri())
        if members is None or len(members):
            page.wait_for_selector("body[data-ready]")
        return page

    yield open_
    page.close()
    assert faults == []


@pytest.fixture
def archive():
    along = np.arange(40.0)
    archive = StreamArchive(1, 0, maximize=[False, True], objective_names=["cost", HOSTILE])
    archive.add_batch(
        np.c_[along + along % 2 * 1.5, along],
        payloads=[
            {"params": {"width": i, "kind": "ab"[i % 2]}, "note": f'=A{i}, "{HOSTILE}"'}
            for i in range(40)
        ],
    )
    return archive


def wait_for_count(page, count, total=40):
    page.get_by_text(f"{count:,} of {total:,} selected", exact=True).wait_for()


def downloaded(page):
    with page.expect_download() as download:
        page.click("#download")
    with open(download.value.path(), encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def drag(page, plot, start, stop):
    """Drags between two points of a plot, given in the units of its axes."""
    to_pixels = """([id, points]) => {
        const plot = document.getElementById(id), box = plot.getBoundingClientRect();
        const pixel = (axis, value) => axis._offset + axis.l2p(value);
        const { xaxis, yaxis } = plot._fullLayout;
        return points.map(([x, y]) => [box.x + pixel(xaxis, x), box.y + pixel(yaxis, y)]);
    }"""
    first, last = page.evaluate(to_pixels, [plot, [start, stop]])
    page.mouse.move(*first)
    page.mouse.down()
    page.mouse.move(*last, steps=4)
    page.mouse.up()


@pytest.mark.slow
def test_brushes_in_both_plots_select_rows_and_ranges(open_report, archive):
    page = open_report(archive)
    drag(page, "parallel", (2, 9.5 / 39), (2, 19.5 / 39))
    wait_for_count(page, 10)
    assert "10 to 19" in page.inner_text("#ranges")
    drag(page, "scatter", (0, 14.5), (40, 39))
    wait_for_count(page, 5)
    assert sorted(int(row["width"]) for row in downloaded(page)) == [15, 16, 17, 18, 19]
    page.click("#clear")
    wait_for_count(page, 40)


@pytest.mark.slow
def test_a_drag_brushes_the_axis_that_it_follows(open_report, archive):
    page = open_report(archive)
    for axis, name in enumerate(["cost", HOSTILE[:9], "width", "kind"]):
        for sideways in (0, 0.002, 0.2):
            drag(page, "parallel", (axis, -0.05), (axis + sideways, 0.5))
            page.wait_for_selector("#brushes button")
            assert page.inner_text("#brushes").startswith(name)
            page.click("#clear")
            page.wait_for_selector("#brushes button", state="detached")


@pytest.mark.slow
def test_a_cleared_rectangle_does_not_catch_the_next_drag(open_report, archive):
    page = open_report(archive)
    for start, stop, count in [((2.7, 2.5), (33, 30.5), 28), ((9, 8.5), (17, 14.5), 6)]:
        drag(page, "scatter", start, stop)
        wait_for_count(page, count)
        page.click("#clear")
        wait_for_count(page, 40)


@pytest.mark.slow
def test_a_zoom_outlasts_a_change_of_selection(open_report, archive):
    page, x_range = open_report(archive), "document.getElementById('scatter').layout.xaxis.range"
    page.select_option("#drag", "zoom")
    page.wait_for_function("document.getElementById('scatter').layout.dragmode === 'zoom'")
    drag(page, "scatter", (10, 10), (20, 20))
    page.wait_for_function(f"{x_range}[0] > 9")
    page.click("#families button >> nth=1")
    wait_for_count(page, 20)
    assert page.evaluate(x_range) == pytest.approx([10, 20], abs=0.2)


@pytest.mark.slow
def test_every_axis_has_its_whole_label(open_report, rng):
    names = [f"a_rather_long_name_{j}" for j in range(10)]
    archive = StreamArchive(9, 0, decision_names=names)
    archive.add_batch(rng.random((20, 2)), rng.random((20, 10)))
    page = open_report(archive)
    plot, label = page.locator("#parallel"), page.locator("#parallel text", has_text=names[-1])
    assert label.evaluate("label => getComputedStyle(label).display") != "none"
    assert label.evaluate("label => getComputedStyle(label).opacity") == "1"
    right_edge = "element => element.getBoundingClientRect().right"
    assert label.evaluate(right_edge) <= plot.evaluate(right_edge)


@pytest.mark.slow
def test_the_slider_tightens_the_tolerance(open_report, archive):
    page = open_report(archive)
    page.fill("#share", "40")
    kept = archive.members.near_front(0.4)
    wait_for_count(page, len(kept))
    assert 0 < len(kept) < 40
    assert [int(row["id"]) for row in downloaded(page)] == kept.ids.tolist()


@pytest.mark.slow
def test_families_sorting_pins_and_axes(open_report, archive):
    page = open_report(archive)
    page.select_option("#colour", "family")
    page.select_option("#x", "kind")
    page.select_option("#y", "cost")
    page.click("#families button >> nth=1")
    wait_for_count(page, 20)
    for _ in range(2):
        page.click("#table th >> text=width")
    assert [row["width"] for row in downloaded(page)] == [str(i) for i in range(39, 0, -2)]
    for row in (1, 2):
        page.click(f"#table tr >> nth={row}")
        page.wait_for_selector(f"#pinned th >> nth={row}")
    assert page.locator("#pinned tr", has_text="width").inner_text().split() == [
        "width",
        "39",
        "37",
    ]


@pytest.mark.slow
def test_a_log_axis(open_report, archive):
    page = open_report(archive.members[1:])
    page.check("#x-log")
    page.wait_for_function("() => document.getElementById('scatter').layout.xaxis.type === 'log'")
    drag(page, "scatter", (0.35, 0.5), (0.97, 20))
    wait_for_count(page, 7, 39)


@pytest.mark.slow
def test_users_text_stays_text(open_report, archive):
    page = open_report(archive, title=HOSTILE)
    assert page.title() == page.inner_text("h1") == HOSTILE
    assert HOSTILE in page.locator("#scatter .ytitle").text_content()
    assert page.locator("img").count() == 0
    assert downloaded(page)[0]["note"] == f'\'=A0, "{HOSTILE}"'


@pytest.mark.parametrize(("count", "k", "n"), [(0, 2, 0), (1, 2, 1), (30, 1, 0), (200, 5, 30)])
@pytest.mark.slow
def test_few_members_one_objective_and_many_variables(open_report, rng, count, k, n):
    archive = StreamArchive(9, 0)
    archive.add_batch(streams.penalties(rng, count, k), rng.random((count, n)))
    page = open_report(archive)
    assert ("no designs" in page.inner_text("#summary")) == (count == 0)
    assert ("famil" in page.inner_text("#summary")) == page.is_visible("#families") == (n > 0)
    if count:
        assert len(downloaded(page)) == len(archive)


@pytest.mark.slow
def test_a_large_archive_is_thinned_and_says_so(open_report, rng):
    archive = StreamArchive(9, 0)
    archive.add_batch(rng.random((12_000, 2)), rng.random((12_000, 5)))
    page = open_report(archive)
    assert "10,000 of 12,000" in page.inner_text("#thinned")
    page.fill("#share", "5")
    wait_for_count(page, len(archive.members.thin(10_000).near_front(0.05)), 10_000)


@pytest.mark.slow
def test_filter_shows_the_rows_other_columns(open_report, command, tmp_path):
    (tmp_path / "t.csv").write_text("code;cost;mass;kind\n007;1,5;2;x\n008;2;1;\n")
    words = f"filter {tmp_path}/t.csv -o cost,mass --decisions kind --report run.html"
    assert command(words).status == 0
    assert downloaded(open_report())[0] == {
        "id": "0", "loss": "0", "family": "0", "cost": "1.5", "mass": "2", "kind": "x",
        "code": "007", "file": "t.csv", "line": "2",
    }  # fmt: skip


@pytest.mark.slow
def test_a_notebook_shows_the_page_in_a_frame(browser, archive):
    report, page = write_report(archive), browser.new_page()
    assert html.escape(report.html) in report._repr_html_()
    page.set_content(report._repr_html_())
    page.frame_locator("iframe").get_by_text("40 of 40 selected").wait_for()
    page.close()


@pytest.mark.slow
def test_a_range_says_what_is_open_and_leads_to_its_ends(open_report, rng):
    problem = Problem(lambda X: X[:, 0], [0, 0], 1, decision_names=["a", "b"])
    archive = problem.archive(eps=0.5, max_size=100)
    run_search(problem, archive, 300, start=[0, 0.5])
    page, span = open_report(archive), archive.members.near_front().ranges()["a"]
    assert f"0 (at the bound) to {span[1]:.4g} (found so far)" in page.inner_text("#ranges")
    assert "f0" not in page.inner_text("#ranges")
    for end in (0, 1):
        page.locator("#ranges button").nth(end).click()
        page.wait_for_selector(f"#pinned th:nth-child({end + 2})")
    assert page.locator("#pinned th button").all_inner_texts() == [f"{i} ✕" for i in span.ids]


@pytest.mark.slow
def test_the_ranges_of_a_filter_come_from_before_its_size(open_report, command, tmp_path):
    rows = "".join(f"{i},{100 - i},{7 * i % 100}\n" for i in range(100))
    (tmp_path / "t.csv").write_text("a,b,x\n" + rows)
    done = command("filter t.csv -o a,b --decisions x --size 2 --report run.html")
    assert done.out == b"a,b,x\n0,100,0\n99,1,93\n"
    assert "x: 0 to 99 (found so far)" in done.err
    page = open_report()
    assert "0 to 99 (found so far)" in page.inner_text("#ranges")
    assert page.inner_text("#count") == "2 of 2 selected"


@pytest.mark.slow
def test_families_are_those_of_the_nearly_optimal_designs_and_are_described(open_report):
    x = np.linspace(0, 1, 301)
    archive = StreamArchive(1, 0, exclusion="none", decision_names=["x"])
    archive.add_batch(np.c_[x / 10, np.where(abs(x - 0.5) < 0.3, 5, 0)], x)
    page = open_report(archive)
    assert "in 2 families" in page.inner_text("#summary")
    assert "x 0 to 0.2" in page.inner_text("#families")


@pytest.mark.slow
def test_families_that_differ_in_three_categories_have_different_labels(open_report):
    archive = StreamArchive(1, max_size=99, objective_names=["f"], decision_names=list("uvw"))
    designs = itertools.product(["a", "b"], ["c", "d"], ["e", "g"])
    archive.consume(dict(zip("fuvw", (1, *each), strict=True)) for each in designs)
    labels = open_report(archive).locator("#families small").all_inner_texts()
    assert len(set(labels)) == len(labels) == 8


@pytest.mark.slow
def test_without_variables_there_is_no_family_and_the_rows_that_lost_are_drawn(
    open_report, command, tmp_path
):
    (tmp_path / "t.csv").write_text("name,a,b\nfirst,1,4\nsecond,4,1\nthird,5,5\n")
    command("filter t.csv -o a,b --report run.html")
    page = open_report()
    assert "family" not in page.inner_text("#table")
    traces = page.evaluate("scatter.data")
    assert traces[0]["x"] == [1, 4, 5]
    assert any("name: first" in text for trace in traces for text in trace.get("text", []))


@pytest.mark.slow
def test_groups_are_shown_one_at_a_time_with_error_bars(open_report, command, tmp_path):
    rows = ["x,p,1", "x,p,3", "x,q,2.5", "<b>y,p,50", "<b>y,p,58"]
    (tmp_path / "t.csv").write_text("task,model,error\n" + "\n".join(rows))
    flags = "--by task --decisions model --average --standard-errors 1 --plot run.png"
    assert command(f"filter t.csv -o error {flags} --report run.html").status == 0
    page, bars = open_report(), "scatter.data.flatMap((trace) => trace.error_y?.array ?? [])"
    assert sorted(page.evaluate(bars), key=str) == [1, None]
    with page.expect_event("load"):
        page.select_option("#group", "task=<b>y")
    page.wait_for_selector("body[data-ready]")
    assert (page.inner_text("#count"), page.evaluate(bars)) == ("1 of 1 selected", [4])


@pytest.mark.slow
@pytest.mark.parametrize("route", ["--by task", "--max-loss 1", "--size 9", "--by task --average"])
def test_the_bars_are_against_all_the_rows_by_every_route(open_report, command, tmp_path, route):
    rows = ["x,a,4,,1", "x,a,6,,1", "x,b,0,,9", "y,c,10,3,9"]
    (tmp_path / "t.csv").write_text("task,kind,size,gamma,error\n" + "\n".join(rows))
    command(f"filter t.csv -o error --decisions kind,size,gamma {route} --report run.html")
    page = open_report()
    assert "1 of 3" in page.inner_text("#ranges")
    assert "gamma" not in page.inner_text("#ranges")
    assert page.get_attribute(".bar", "title") == "from 0 to 10"


@pytest.mark.slow
def test_names_and_ticks_are_written_out_and_axes_outlast_a_group(open_report, command, tmp_path):
    name, rows = "a_rather_long_name_of_one_variable", "x,1,90000,1\nx,2,20000,2\ny,1,1,3"
    (tmp_path / "t.csv").write_text(f"task,a,b,{name}\n{rows}")
    command(f"filter t.csv -o a,b --decisions {name} --by task --report run.html")
    page = open_report()
    assert "20,000" in page.text_content("#scatter")
    assert name in page.text_content("#parallel")
    page.select_option("#x", name)
    with page.expect_event("load"):
        page.select_option("#group", "task=y")
    page.wait_for_selector("body[data-ready]")
    assert page.input_value("#x") == name
