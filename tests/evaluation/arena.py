"""A user's folder with a config and a policy file, and `lineclear run` as a real process."""

import csv
import shutil
import subprocess
import sys
import time
from pathlib import Path

import psutil
import yaml

from lineclear.evaluation.runner import run_tournament
from lineclear.evaluation.tournament.config import load_tournament

TINY = {
    "name": "tiny",
    "generate": {"trains": 2, "width": 22, "height": 22, "speeds": [1], "malfunction_interval": 50},
}


def entrant(name, use, **options):
    return {"name": name, "use": f"entrants:{use}", "options": options}


UNRULY = [
    entrant(how, "Unruly", how=how)
    for how in ("raises", "quits", "exits", "segfaults", "hangs_in_c", "prints")
]


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return found


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Arena:
    def __init__(self, folder):
        self.folder, self.config, self.out = folder, folder / "config.yaml", folder / "out"
        shutil.copy(Path(__file__).with_name("entrants.py"), folder)

    def write(self, policies, seeds=(1,), scenarios=(TINY,), **others):
        config = {"seeds": list(seeds), "scenarios": list(scenarios), "policies": policies}
        self.config.write_text(yaml.safe_dump(config | others))
        return self

    def gated(self, at=None, name="gated"):
        return entrant(name, "Gated", gate=str(self.folder), at=at)

    def reading(self, beside=1, below=2):
        """A policy that opens two files by itself. The folder must be the current one."""
        (self.folder / "tables").mkdir(exist_ok=True)
        (self.folder / "beside.txt").write_text(str(beside))
        (self.folder / "tables" / "below.txt").write_text(str(below))
        return entrant("reading", "Reading") | {"files": ["*.txt", "tables"]}

    def started(self):
        """The seed, process and parent process of each episode that a gated policy began."""
        path = self.folder / "started"
        lines = path.read_text().splitlines() if path.exists() else []
        return [tuple(map(int, line.split())) for line in lines]

    def at_gate(self, seed):
        return wait_for(lambda: next((s for s in self.started() if s[0] == seed), None))

    def open_gate(self):
        (self.folder / "open").touch()

    def run(self, **options):
        options = {"workers": 1, "report": False} | options
        return run_tournament(load_tournament(self.config), self.out, **options)

    def start(self, *arguments, **options):
        command = [sys.executable, "-m", "lineclear", "run", self.config, "--out", self.out]
        return subprocess.Popen(
            [*command, "--workers", "1", "--no-report", *arguments],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            **options,
        )

    def table(self):
        """episodes.csv without its timings."""
        with (self.out / "episodes.csv").open(encoding="utf-8") as file:
            return [
                {column: cell for column, cell in row.items() if not column.endswith("_ms")}
                for row in csv.DictReader(file)
            ]


def assert_unruly_failed_alone(results):
    rows = {row.policy: row for row in results.rows}
    for policy, error, traceback in [
        ("raises", "ValueError: no route [/b]", "in raises"),
        ("quits", "SystemExit: 0", "in quits"),
        ("exits", "exited with code 7", ""),
        ("segfaults", "Segmentation fault", "in segfaults"),
        ("hangs_in_c", "timed out", "in hangs_in_c"),
    ]:
        row = rows[policy]
        assert (row.outcome, row.score, row.arrived, row.trains) == ("failed", 0, 0, 2)
        assert error in row.error
        assert traceback in row.traceback
    assert rows["prints"].outcome != "failed"
    assert results.output(rows["prints"]).endswith("x\n\ufffd raw bytes\nlast words ''\n")
    assert len(results.output(rows["prints"])) < 20_000
