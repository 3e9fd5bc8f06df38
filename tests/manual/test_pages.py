import re

import pytest

from tests.manual import PAGES, ROOT, examples, lineclear, run, text_of

pytestmark = pytest.mark.usefixtures("in_a_checkout")


@pytest.mark.parametrize(
    "block", [block for page in PAGES for block in examples(page, "console")], ids=lambda b: b[:40]
)
def test_commands_print_what_the_manual_shows(block):
    command, _, output = block.removeprefix("$ ").partition("\n")
    assert lineclear(command).stdout == output


def test_the_readme_oracle_example(capsys):
    run("README.md", "state_of(env)")
    assert capsys.readouterr().out == re.findall("# (dead .*\n)", text_of("README.md"))[0]


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", text_of(page)):
        file, _, anchor = link.partition("#")
        target = (ROOT / page).parent / file if file else ROOT / page
        assert target.exists(), link
        if anchor:
            headings = re.findall("^#+ (.*)", text_of(target), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
            assert anchor in slugs, link
