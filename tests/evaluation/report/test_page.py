import os
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from playwright.sync_api import sync_playwright

from lineclear.evaluation import write_report
from lineclear.evaluation.runner import run_tournament
from lineclear.evaluation.tournament.config import load_tournament
from lineclear.inputs.errors import InputError
from lineclear.inputs.phrases import printable
from tests.evaluation.report.made_up import AWKWARD_NAMES, dead, failed, row, stored, tournament

FIGURES = {"leaderboard", "outcomes", "trains", "live", "comparisons", "times"}
TABLES = {"leaderboard", "scenarios", "outcomes", "comparisons", "deadlocks", "times"}
LONG_NAMES = [f"lookahead/horizon={n}/margin=3/patience=100/order=slack" for n in range(10)]

CASES = {
    "one episode": [row("a")],
    "all failed": [failed(p, seed=seed, trains=0, horizon=0) for p in "ab" for seed in (1, 2)],
    "never met": [row("a", "x", policy_ms=0.0), dead("b", "y", at=0, live_until=None)],
    "usual": tournament(["lookahead", "_a $1 <b> $2", "idle"], ["f/0", "f/1"], 3),
    "crowded": tournament(
        [*AWKWARD_NAMES, *LONG_NAMES, "W" * 60, "idle"], [*AWKWARD_NAMES, *LONG_NAMES[:4]], 2
    ),
}

# Texts in a figure that leave it or run into each other.
CLASHES = """svg => {
  const frame = svg.getBoundingClientRect();
  const texts = [...svg.querySelectorAll("g:has(> text)")]  // a text of several lines is one
    .map(t => [t.textContent.trim(), t.getBoundingClientRect()]);
  const leaves = a => a.left < frame.left || a.right > frame.right
    || a.top < frame.top || a.bottom > frame.bottom;
  const meet = (a, b) => a.left < b.right && b.left < a.right
    && a.top < b.bottom && b.top < a.bottom;
  return texts.filter(([, a], i) => leaves(a) || texts.slice(0, i).some(([, b]) => meet(a, b)))
    .map(([text]) => text);
}"""


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    return {
        case: write_report(stored(tmp_path_factory.mktemp("results"), rows, AWKWARD_NAMES[0]))
        for case, rows in CASES.items()
    }


@pytest.fixture(scope="module")
def tab():
    if not shutil.which("chromium"):
        pytest.skip("needs Chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        yield browser.new_page(offline=True)


def contents(folder):
    paths = [folder / "report.html", *folder.glob("report/*")]
    return {path.name: path.read_bytes() for path in paths}


def test_tables_and_figures_come_as_files_and_no_name_becomes_a_path(pages):
    expected = {f"{name}.{suffix}" for name in FIGURES for suffix in ("svg", "pdf")}
    expected |= {f"{name}.{suffix}" for name in TABLES for suffix in ("md", "tex")}
    assert set(contents(pages["crowded"].parent)) == {"report.html", *expected}


@pytest.mark.parametrize("case", CASES)
def test_every_figure_is_well_formed_and_names_every_policy(pages, case):
    for path in pages[case].parent.glob("report/*.svg"):
        text = "".join(ElementTree.parse(path).getroot().itertext())
        for name in {printable(played.policy) for played in CASES[case]}:
            if len(name) <= 50:  # a longer one is shortened
                assert "".join(name.split()) in "".join(text.split()), path
        assert "nan" not in path.read_text()


def test_the_same_rows_give_the_same_bytes(pages, tmp_path):
    folder = stored(tmp_path, CASES["usual"], AWKWARD_NAMES[0])
    (tmp_path / "matplotlibrc").write_text("font.size: 30\nsvg.fonttype: path\n")
    command = [sys.executable, "-m", "lineclear", "report", folder]
    env = os.environ | {"PYTHONHASHSEED": "7", "SOURCE_DATE_EPOCH": "86400"}
    subprocess.run(command, cwd=tmp_path, env=env, check=True, capture_output=True)
    assert contents(tmp_path) == contents(pages["usual"].parent)


def test_a_pdf_keeps_its_text_as_text(pages):
    if not shutil.which("pdftotext"):
        pytest.skip("needs Poppler")
    for name in FIGURES:
        pdf = pages["usual"].parent / "report" / f"{name}.pdf"
        assert "_a $1 <b> $2" in subprocess.check_output(["pdftotext", pdf, "-"], text=True)


def test_rebuilding_removes_our_stale_files_and_no_others(tmp_path):
    write_report(stored(tmp_path, CASES["usual"]))
    for name in ("replay-4.html", "replay-mine.html", "notes.md"):
        (tmp_path / "report" / name).write_text("")
    write_report(stored(tmp_path, [], unplayed=[row("new")]))
    assert set(contents(tmp_path)) == {"report.html", "replay-mine.html", "notes.md"}
    assert "0 of 1 episode played" in (tmp_path / "report.html").read_text()


def test_every_table_of_an_unfinished_run_says_so(tmp_path):
    write_report(stored(tmp_path, [dead("a"), row("b"), row("a", seed=2)]))
    for name in TABLES:
        for suffix in ("md", "tex"):
            assert "Unfinished: 3 of 4" in (tmp_path / "report" / f"{name}.{suffix}").read_text()


def test_a_real_run_links_to_a_replay_of_its_deadlock(tab, tmp_path):
    config = tmp_path / "real.yaml"
    config.write_text(
        "seeds: [3]\nscenarios: [flatland3/0]\n"
        "policies: [idle, {name: ../<b>rash, use: shortest_path}]"
    )
    results = run_tournament(load_tournament(config), tmp_path / "out", workers=1)
    rash = results.rows[1]
    tab.goto((tmp_path / "out" / "report.html").as_uri())
    cells = tab.get_by_label("Worst episodes").locator("td").all_inner_texts()
    assert cells[:5] == ["../<b>rash", "flatland3/0", "3", "dead", str(rash.dead_at)]
    assert (
        f"| {rash.score:.3f} [one seed] |" in (tmp_path / "out/report/leaderboard.md").read_text()
    )
    tab.get_by_role("link", name="Replay", exact=True).click()
    tab.wait_for_url("**/report/replay-1.html")
    assert "../<b>rash on flatland3/0, seed 3" in tab.title()
    write_report(tmp_path / "out", replays=0)
    assert not list(tmp_path.glob("out/report/replay*"))


def test_bad_options_are_refused(tmp_path):
    with pytest.raises(InputError, match="0 or more"):
        write_report(tmp_path, replays=-1)
    with pytest.raises(InputError, match="did you mean 'arrived'"):
        write_report(tmp_path, "arrivals")


@pytest.mark.parametrize("case", CASES)
def test_the_page_loads_alone_and_nothing_on_it_collides(tab, pages, case):
    events = []
    tab.on("request", lambda request: events.append(request.url))
    tab.on("console", lambda message: events.append(message.text))
    tab.goto(pages[case].as_uri())
    assert events == [pages[case].as_uri()]
    figures = tab.locator("figure svg").all()
    assert len(figures) >= 5
    assert [clash for figure in figures for clash in figure.evaluate(CLASHES)] == []
    for link in tab.eval_on_selector_all("a", "all => all.map(a => a.getAttribute('href'))"):
        assert tab.locator(link).count() if link[0] == "#" else (pages[case].parent / link).exists()


def test_names_stay_text_in_the_page(tab, pages):
    tab.goto(pages["crowded"].as_uri())
    assert tab.locator("h1").inner_text() == AWKWARD_NAMES[0]
    assert tab.locator("script").count() == 0
    shown = tab.locator("#leaderboard tbody td:nth-child(2)").all_text_contents()
    assert set(map(printable, AWKWARD_NAMES)) <= {name.removesuffix(" (!)") for name in shown}


def test_a_failure_shows_its_traceback(tab, pages):
    tab.goto(pages["all failed"].as_uri())
    tab.get_by_text("ValueError: <b>no</b>").first.click()
    assert tab.locator("#failures pre").first.inner_text() == "Traceback\n  <module>"


@pytest.mark.parametrize(("scheme", "ink"), [("dark", "230, 234, 238"), ("light", "28, 33, 40")])
def test_figures_follow_the_colour_scheme(tab, pages, scheme, ink):
    tab.emulate_media(color_scheme=scheme)
    tab.goto(pages["usual"].as_uri())
    label = tab.locator("#leaderboard svg text").first
    assert label.evaluate("text => getComputedStyle(text).fill") == f"rgb({ink})"


def test_on_a_phone_only_tables_and_figures_scroll_sideways(tab, pages):
    usual = tab.viewport_size
    tab.set_viewport_size({"width": 375, "height": 700})
    tab.goto(pages["crowded"].as_uri())
    width = tab.evaluate("document.documentElement.scrollWidth")
    tab.set_viewport_size(usual)
    assert width == 375
