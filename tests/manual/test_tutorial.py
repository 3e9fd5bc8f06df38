"""Follow docs/tutorial.md as a reader would, from a wheel outside the checkout."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile

import pytest

from lineclear.evaluation import load_results
from tests.manual import ROOT, text_of

BLOCK = re.compile(r"([^\n]*)\n\n```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)


@pytest.fixture
def site(tmp_path):
    """The wheel, unpacked. It gets the checkout's compiled kernels, which saves minutes."""
    builders = pytest.importorskip("hatchling.builders.wheel")
    [wheel] = builders.WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    for kernel in ROOT.glob("lineclear/**/*.nb[ic]"):
        copy = tmp_path / "site" / kernel.relative_to(ROOT)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(kernel, copy)
    return tmp_path / "site"


def squeezed(text):
    return [" ".join(line.split()) for line in text.splitlines() if line.strip()]


def test_the_tutorial_works_and_prints_what_it_shows(site, tmp_path):
    folder, printed = tmp_path / "tutorial", None
    folder.mkdir()
    for sentence, language, block in BLOCK.findall(text_of("docs/tutorial.md")):
        if file := re.search(r"(Save this as|Add this line to) `(.*)`:$", sentence):
            with (folder / file[2]).open("w" if file[1].startswith("Save") else "a") as opened:
                opened.write(block)
        elif language == "sh":
            words, env = shlex.split(block), os.environ | {"PYTHONPATH": str(site)}
            command = [sys.executable, "-m", *words]
            done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
            assert done.returncode == (words[1] == "audit"), done.stderr
            printed = squeezed(done.stdout)
        elif printed:
            assert [line for line in squeezed(block) if line not in printed] == []

    rows = load_results(folder / "results" / "first").rows
    bare, shielded, trained = (
        [row for row in rows if row.policy == name]
        for name in ("Greedy", "Greedy+shield", "learner")
    )
    assert all(row.confirmed for row in bare if row.outcome == "dead")
    assert "dead" not in {row.outcome for row in shielded}
    assert sum(row.arrived for row in shielded) > 2 * sum(row.arrived for row in bare)
    assert sum(row.counters["vetoes"] for row in shielded) > 0
    assert len(trained) == 10
    assert (folder / "audits" / "first" / "audit.html").exists()
