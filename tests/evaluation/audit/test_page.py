import shutil

import pytest

from lineclear.envs.scenarios.scenario import scenarios_of
from lineclear.evaluation import examine, write_replay
from lineclear.evaluation.audit.folder import Audit, Extras
from lineclear.evaluation.audit.sources import Episode, Played
from tests.evaluation.audit.delays import CROSSING, builder
from tests.evaluation.scripts import LOOP, at_random, played, scripted

TITLE = '</script><img src=x onerror="document.title=1"> {{ 1 }}'

# Where a cell's middle is on the screen, from the labels of the rulers that were last drawn.
RULERS = """
const fillText = CanvasRenderingContext2D.prototype.fillText;
window.rulers = {rows: {}, columns: {}};
CanvasRenderingContext2D.prototype.fillText = function (text, x, y, ...rest) {
  if (this.canvas.id === "track") y === 10 ? rulers.columns[text] = x : rulers.rows[text] = y;
  fillText.call(this, text, x, y, ...rest);
};
"""


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    if chromium is None:
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def visit(browser):
    """Opens pages offline, and fails the test on any error or request that they cause."""
    trouble, pages = [], []

    def visit(path, **options):
        page = browser.new_page(offline=True, reduced_motion="reduce", **options)
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("console", lambda note: note.type == "error" and trouble.append(note.text))
        page.on("request", lambda r: r.url.startswith(("file:", "blob:")) or trouble.append(r.url))
        page.add_init_script(RULERS)
        page.goto(path.as_uri())
        page.wait_for_selector("#clock:not(:empty)")
        pages.append(page)
        return page

    yield visit
    for page in pages:
        page.close()
    assert trouble == []


@pytest.fixture(scope="module")
def dead_page(tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "dead.html"
    write_replay(played(LOOP, "EW", "F", "."), path, TITLE)
    return path


def text(page, selector):
    page.evaluate("new Promise(requestAnimationFrame)")
    return page.inner_text(selector)


def tip_at(page, row, column):
    page.evaluate("new Promise(requestAnimationFrame)")
    rulers = page.evaluate("rulers")
    page.hover(
        "#trains", position={"x": rulers["columns"][str(column)], "y": rulers["rows"][str(row)]}
    )
    return page.inner_text("#tip") if page.is_visible("#tip") else None


def pixels_in(page, canvas, colour):
    """How many of a canvas's pixels have the colour of a style sheet variable."""
    return page.evaluate(
        """([id, name]) => {
          const probe = document.body.appendChild(document.createElement("i"));
          probe.style.color = `var(--${name})`;
          const wanted = getComputedStyle(probe).color.match(/\\d+/g).map(Number);
          const canvas = document.getElementById(id);
          const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
          let count = 0;
          for (let i = 0; i < data.length; i += 4)
            count += wanted.every((value, k) => data[i + k] === value);
          return count;
        }""",
        [canvas, colour],
    )


def test_it_opens_at_the_fatal_move_and_plays_by_keyboard_and_mouse(visit, dead_page):
    page = visit(dead_page)
    assert (text(page, "h1"), page.locator("img").count()) == (TITLE, 0)
    assert (text(page, "#clock"), text(page, "#status")) == ("Step 6 of 60", "dead")
    assert tip_at(page, 0, 8) == "Train 0\nAt [0, 8] heading east\nTarget [0, 15], speed 1"
    assert page.locator("#bands div").all_text_contents() == [
        "live",
        "dead",
        "dead, visibly blocked",
    ]

    for key, step, status in [
        ("ArrowLeft", 5, "live"),
        ("Shift+ArrowRight", 15, "dead, visibly blocked"),
        ("Home", 0, "live"),
        ("f", 6, "dead"),
    ]:
        page.keyboard.press(key)
        assert (text(page, "#clock"), text(page, "#status")) == (f"Step {step} of 60", status)

    page.click("#scrub")
    assert text(page, "#clock") == "Step 30 of 60"
    assert (tip_at(page, 0, 8), tip_at(page, 0, 12)[:7]) == (None, "Train 0")
    page.select_option("#speed", "120")
    page.click("#play")
    page.wait_for_selector("#clock:text('Step 60 of 60')")


def test_the_saving_plan_takes_every_train_home(visit, dead_page):
    page = visit(dead_page)
    page.select_option("#speed", "120")
    page.click("text=Play the saving plan")
    page.wait_for_selector("#census:text('0 on the map · 2 arrived')")
    assert text(page, "#banner-text") == "Saving plan, from step 5"
    page.keyboard.press("Escape")
    assert (text(page, "#clock"), page.is_visible("#banner")) == ("Step 6 of 60", False)


def test_both_themes_draw_rails_and_highlight_the_core_even_on_a_phone(visit, dead_page):
    page = visit(dead_page, color_scheme="dark", viewport={"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    grounds = set()
    for _ in range(2):
        page.keyboard.press("f")
        grounds.add(page.evaluate("getComputedStyle(document.body).backgroundColor"))
        text(page, "#clock")
        assert pixels_in(page, "track", "ballast") > 100 and pixels_in(page, "trains", "dead") > 100
        page.keyboard.press("Home")
        text(page, "#clock")
        assert pixels_in(page, "trains", "dead") == 0
        page.click("#theme")
    assert len(grounds) == 2


def test_many_episodes_share_a_page_that_shows_what_was_recorded(visit, tmp_path):
    generated = at_random(scenarios_of("flatland3/2")[0].build(1), seed=1)
    recordings = {"stall": played(LOOP, "EW", ".", "."), "generated": generated}
    episodes = [Episode(name, "mine", lambda r=r: Played(r)) for name, r in recordings.items()]
    audit = Audit(tmp_path, episodes)
    for index in range(2):
        audit.audit(index)
    page = visit(audit.finish("mine"), viewport={"width": 1800, "height": 1400})

    step = examine(generated).judgement.dead_at
    assert (text(page, "h1"), text(page, "#clock").split()[1]) == ("generated", str(step))
    page.keyboard.press("End")
    page.keyboard.press("0")
    for train in generated.state_at(generated.steps).trains[:5]:
        assert tip_at(page, *train.cell).startswith(f"Train {train.id}")

    page.click("#tab-all")
    assert "Stall that needs a reroute" in text(page, "#all")
    page.click("#episodes a")
    page.wait_for_selector("h1:text('stall')")
    page.click("text=Who waits for whom")
    assert page.locator("article tbody td").all_inner_texts() == ["0", "1", "0", "1", "0", "0"]


def test_a_row_of_slack_leads_to_where_the_trains_meet(visit, dead_page, tmp_path):
    recording = scripted(builder(CROSSING, "ES", (1, 30), (5, 12))(), "F", "F")
    episode = Episode("crossing", "mine", lambda: Played(recording))
    audit = Audit(tmp_path, [episode], Extras(slack=True), gaps=[TITLE])
    audit.audit(0)
    page = visit(audit.finish("mine"))
    assert page.text_content("#gaps p") == TITLE
    rows = [" ".join(row.split()) for row in page.locator("#slack-rows li").all_inner_texts()]
    assert rows == [
        "Train 1 2 2 Then it is late",
        "Train 0 5 24 Then train 1 is late, held up at [3, 3]",
    ]
    page.click("#slack-rows li:last-child button")
    assert text(page, "#clock") == "Step 8 of 10"
    assert tip_at(page, 3, 3).startswith("Train 1")
    assert not visit(dead_page).is_visible("#slack")
