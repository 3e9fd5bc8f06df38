"""Damaged copies of our own state and route files, and what `lineclear check` makes of them."""

import json
import random
import shutil
from pathlib import Path

from click.testing import CliRunner

from lineclear import State
from lineclear.cli import main
from lineclear.railway.track import Arrivals
from tests.oracle.grid.situations import crossing

ROOT = Path(__file__).parents[2]
JUNK = (
    *(None, True, False, 0, 1, -1, 3, 0.5, 1025, 65535, 65536, 2**31, 10**30, 10**400),
    *(1e308, 1e-320, float("inf"), float("nan")),
    *("", " ", "E", "1", "1e999", "9" * 5000, "٣", "²", "x\ny", "\0", "\ud800", "a,b", "\x1b[2J"),
    *([], [[]], [0], [0, 1], [None, None], [[0, 0]], [{}], {}, {"x": 1}, {"cell": [0, 0]}),
)
BYTES = (b"\0", b"\xff", b"\t", b"\n", b"\r", b'"', b",", b"-", b"9", b"[", b"}", b".", b"e99")


def samples():
    """The content of a file of each JSON format, by name."""
    files = [*sorted(ROOT.glob("examples/*.json")), *sorted(ROOT.glob("tests/data/routes/*.json"))]
    found = {path.name: path.read_text() for path in files if path.stat().st_size < 5000}
    state = crossing("╪")
    trains = [train._replace(target=Arrivals([(train.target, 1)])) for train in state.trains]
    found["arrivals.json"] = json.dumps(State(state.track, trains).to_dict())
    steps = (("1", ["2"]), ("2", []))
    found["dal-sasso.json"] = json.dumps(
        {
            "trains": [
                {"id": "A", "is_dummy": False, "initial_routes": ["1"]},
                {"id": "B", "initial_routes": ["1"], "initial_multitrain_prev_trainid": ["A"]},
            ],
            "routes": [{"id": "1"}, {"id": "2"}],
            "train_routes": [
                {"train": t, "route": r, "length": 5, "next_routes": to, "is_black_hole": not to}
                for t in "AB"
                for r, to in steps
            ],
            "conflicts": [{"route": "1", "length": 20, "conflicts": ["1", "2"]}],
        }
    )
    return found


def damaged_files(folder, seeds):
    """For each seed, write a damaged file or set of tables into `folder`, and yield its path."""
    texts, tables = samples(), sorted(ROOT.glob("tests/data/routes/*.tab"))
    for seed in seeds:
        rng = random.Random(seed)
        if seed % 4 == 0:
            paths = [Path(shutil.copy(table, folder)) for table in tables]
            path = rng.choice(paths)
            text = _with_other_cells(path.read_text(), rng)
        else:
            path = folder / rng.choice(list(texts))
            text = json.dumps(_with_other_values(json.loads(texts[path.name]), rng))
        content = text.encode(errors="surrogatepass")
        path.write_bytes(_with_other_bytes(content, rng) if rng.random() < 0.15 else content)
        yield path


def outcome(path):
    """The verdict, or "refused" with a message of one line. Anything else raises."""
    arguments = ["check", "--budget", "20000", str(path)]
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    if result.exit_code == 2:
        assert result.stderr.startswith(f"Error: {path.parent}"), result.stderr
        assert result.stderr.count("\n") == 1 and len(result.stderr) < 1000, result.stderr
    return {0: "live", 1: "dead", 2: "refused", 3: "unknown"}[result.exit_code]


def _places(value):
    for key in list(value) if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from _places(value[key])


def _with_other_values(data, rng):
    for _ in range(rng.choice((1, 1, 2, 4))):
        places = list(_places(data)) or [([0], 0)]
        (holder, key), kind = rng.choice(places), rng.random()
        alike = [other[at] for other, at in places if type(other[at]) is type(holder[key])]
        if kind < 0.15:
            del holder[key]
        elif kind < 0.25 and isinstance(holder, list):
            holder.append(json.loads(json.dumps(holder[key])))
        else:
            holder[key] = json.loads(json.dumps(rng.choice(alike if kind < 0.65 else JUNK)))
    return data


def _with_other_cells(text, rng):
    rows = [line.split("\t") for line in text.splitlines()]
    for _ in range(rng.choice((1, 1, 2, 4))):
        row, kind = rng.choice(rows), rng.random()
        if kind < 0.1:
            rows.append(list(row))
        elif kind < 0.2 and len(rows) > 1:
            rows.remove(row)
        else:
            other = rng.choice(rng.choice(rows) if kind < 0.6 else JUNK)
            row[rng.randrange(len(row))] = str(other)
    return "\n".join(map("\t".join, rows))


def _with_other_bytes(content, rng):
    at = rng.randrange(len(content) + 1)
    rest = b"" if rng.random() < 0.2 else content[at + rng.randrange(3) :]
    return content[:at] + rng.choice(BYTES) + rest
