"""What the episodes of an audit have in common."""

from collections import Counter, defaultdict
from typing import Any

from lineclear.evaluation.audit.explanations import KINDS
from lineclear.evaluation.audit.findings import Findings
from lineclear.evaluation.episode.row import OUTCOMES
from lineclear.railway.track import Cell, Track


class Summary:
    """Counts outcomes by policy, and findings by kind and by cell."""

    def __init__(self) -> None:
        self.outcomes: dict[str, Counter[str]] = defaultdict(Counter)
        self._kinds: Counter[Any] = Counter()
        self._cells: dict[tuple[int, Cell], list[str]] = defaultdict(list)
        self._maps: dict[tuple[object, ...], int] = {}
        self._map_names: dict[tuple[int, Cell], str] = {}

    def add_findings(self, episode: str, map_name: str, findings: Findings) -> int:
        """Count the episode's findings, and return the number of its map."""
        number = self._maps.setdefault(_identity(findings.recording.track), len(self._maps))
        troubles: list[tuple[Any, Cell]] = [(d.kind, d.cell) for d in findings.deadlocks if d.kind]
        if findings.stall:
            troubles.append((findings.stall.remedy, findings.stall.cell))
        for kind, cell in troubles:
            self._kinds[kind] += 1
            self._cells[number, cell].append(episode)
            self._map_names.setdefault((number, cell), map_name)
        return number

    def count(self, outcome: str) -> int:
        return sum(counts[outcome] for counts in self.outcomes.values())

    def to_dict(self) -> dict[str, Any]:
        """The commonest kinds and cells come first."""
        return {
            "policies": [
                {
                    "policy": policy,
                    "episodes": counts.total(),
                    "outcomes": {outcome: counts[outcome] for outcome in OUTCOMES},
                    "shares": {outcome: counts[outcome] / counts.total() for outcome in OUTCOMES},
                }
                for policy, counts in self.outcomes.items()
            ],
            "kinds": [
                {"kind": kind, "words": KINDS[kind], "count": count}
                for kind, count in self._kinds.most_common()
            ],
            "cells": [
                {
                    "map": number,
                    "map_name": self._map_names[number, cell],
                    "cell": list(cell),
                    "count": len(episodes),
                    "episodes": episodes,
                }
                for (number, cell), episodes in sorted(
                    self._cells.items(), key=lambda item: -len(item[1])
                )
            ],
        }


def _identity(track: Track) -> tuple[object, ...]:
    """Stands for the track without keeping its tables alive."""
    return track.grid.shape, track.grid.tobytes(), track.level_free
