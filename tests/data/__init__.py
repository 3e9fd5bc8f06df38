"""The project's own test data."""

import gzip
import json
from functools import cache
from pathlib import Path


@cache
def labelled_states():
    """Each labelled state by name: {"name", "expected", "state", "dead_subset"?}."""
    with gzip.open(Path(__file__).with_name("labelled.jsonl.gz"), "rt") as lines:
        return {entry["name"]: entry for entry in map(json.loads, lines)}
