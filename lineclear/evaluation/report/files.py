"""Which files of a results folder belong to its report."""

import re
from pathlib import Path

FILES = "report"
_OUR_FILE = re.compile(
    r"(leaderboard|scenarios|outcomes|comparisons|deadlocks|times|trains|live|regret|competition)"
    r"\.(md|tex|svg|pdf)|(replay|optimum)-\d+\.html"
)


def remove_report_files(folder: Path) -> None:
    """Remove an earlier report's tables, figures and replays, but no file of the user's."""
    for file in (folder / FILES).glob("*"):
        if _OUR_FILE.fullmatch(file.name):
            file.unlink(missing_ok=True)
