"""A planner's three questions, from files to results."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path

from lineclear.inputs.errors import InputError
from lineclear.planning.capacity.constants import CAPACITY_BUDGET, MOST_SCENARIOS, SIGNALS_BUDGET
from lineclear.planning.capacity.effort import Effort, Progress
from lineclear.planning.capacity.files import railml_writer
from lineclear.planning.capacity.files.railml_reader import read_railml
from lineclear.planning.capacity.files.stations import load_railml, load_station
from lineclear.planning.capacity.files.usage import load_usage
from lineclear.planning.capacity.files.xml_document import Document
from lineclear.planning.capacity.results import CapacityResult, SignalsResult
from lineclear.planning.capacity.scenario import Scenario
from lineclear.planning.capacity.station.layout import Layout
from lineclear.planning.capacity.station.routes import TooManyRoutesError
from lineclear.planning.capacity.station.station import Station
from lineclear.planning.capacity.synthesis.from_scratch import Synthesis
from lineclear.planning.capacity.synthesis.suggestions import Adviser
from lineclear.planning.capacity.verification.verdicts import BUDGET_SPENT, Verdict, verify

File = str | PathLike[str]


def verify_capacity(
    station: File,
    usage: File,
    routes: File | None = None,
    *,
    budget: int | None = CAPACITY_BUDGET,
    progress: Progress | None = None,
) -> CapacityResult:
    """Find out whether a station can run a scenario in time, as `lineclear capacity` does.

    Args:
        station: A railML 2.x file, or an infrastructure file in the text format.
        usage: The scenario's file.
        routes: The routes file, with the text format only.
        budget: The work allowed, in units of roughly a microsecond; None for no limit.
        progress: Called with a line of text about twice a second during a long search.

    Raises:
        InputError: A file is bad, or over a size limit.
    """
    loaded = load_station(Path(station), None if routes is None else Path(routes))
    with _within_limits(loaded):
        return _verified(loaded, load_usage(Path(usage), loaded), Effort(budget, progress))


def place_signals(
    station: File,
    usages: File | Iterable[File],
    *,
    budget: int | None = SIGNALS_BUDGET,
    progress: Progress | None = None,
) -> SignalsResult:
    """Find the fewest signals, and their places, with which a station's track runs every scenario.

    This is `lineclear signals`. The signals and detectors in the file are dropped. "met" is said
    only after the new railML has been read back and verified.

    Args:
        station: A railML 2.x file.
        usages: The scenarios' files.
        budget: The work allowed for the search, as for `verify_capacity`.
        progress: As for `verify_capacity`.

    Raises:
        InputError: A file is bad, or over a size limit.
    """
    document = load_railml(Path(station))
    original = read_railml(document)
    scenarios = _scenarios(usages, original, keeps_layout=False)
    with _within_limits(original):
        verdict, reason, design, fewest = Synthesis(
            original, scenarios, Effort(budget, progress)
        ).run()
    result = SignalsResult(verdict, reason, False, (), original.warnings, None, original, Layout())
    if design is None:
        return result
    layout = railml_writer.named(document, original.network, design.layout)
    railml = railml_writer.with_layout(document, original.network, layout)
    rewritten = read_railml(Document(railml, original.name))
    to_verify = None if budget is None else _to_verify(max(budget, SIGNALS_BUDGET))
    try:
        checks = [_verified(rewritten, each, Effort(to_verify, progress)) for each in scenarios]
    except TooManyRoutesError as error:
        reason = f"the layout cannot be verified, as {error}"
        return replace(result, verdict=Verdict.UNKNOWN, reason=reason, layout=layout)
    result = replace(result, scenarios=checks, layout=layout)
    if _gravest(checks).verdict == Verdict.MET:
        return replace(
            result,
            verdict=Verdict.MET,
            reason="the new file was read back, and every scenario is met on it",
            least=len(layout.signals) in (0, fewest),
            warnings=[*original.warnings, *railml_writer.stale_references(document)],
            railml=railml,
        )
    if verdict == Verdict.MET:
        reason = f"the layout found could not be confirmed for {_gravest(checks).scenario.name}"
    return replace(result, verdict=Verdict.UNKNOWN, reason=reason)


def suggest_signals(
    station: File,
    usages: File | Iterable[File],
    *,
    budget: int | None = SIGNALS_BUDGET,
    progress: Progress | None = None,
) -> SignalsResult:
    """Verify a station's own layout, and find single changes to it, as `signals --suggest` does.

    The verdict is the gravest of the scenarios' on the unchanged layout. Each suggestion holds by
    itself, and for these scenarios only. The arguments are those of `place_signals`.
    """
    document = load_railml(Path(station))
    original = read_railml(document)
    scenarios = _scenarios(usages, original, keeps_layout=True)
    with _within_limits(original):
        checks = [
            _verified(original, each, Effort(_to_verify(budget), progress)) for each in scenarios
        ]
        adviser = Adviser(original, scenarios, Effort(budget, progress))
        new_id = next(railml_writer.free_ids(document, "S"))
        is_complete = adviser.run([each.timetable for each in checks], new_id)
    gravest, warnings = _gravest(checks), list(original.warnings)
    is_met = gravest.verdict == Verdict.MET
    if not is_complete:
        warnings.append(f"there may be more suggestions: {BUDGET_SPENT}")
    return SignalsResult(
        verdict=gravest.verdict,
        reason="every scenario is met" if is_met else f"{gravest.scenario.name}: {gravest.reason}",
        least=is_met and not original.layout.signals,
        scenarios=checks,
        warnings=warnings,
        railml=document.content if is_met else None,
        original=original,
        layout=original.layout,
        changes=adviser.suggestions,
    )


def _scenarios(
    usages: File | Iterable[File], station: Station, keeps_layout: bool
) -> list[Scenario]:
    files = [usages] if isinstance(usages, str | PathLike) else list(usages)
    if not 0 < len(files) <= MOST_SCENARIOS:
        raise InputError(f"give from 1 to {MOST_SCENARIOS} usage files, not {len(files)}")
    return [load_usage(Path(file), station, keeps_layout) for file in files]


def _to_verify(budget: int | None) -> int | None:
    """For each scenario, besides the search. By default it is what `verify_capacity` has."""
    return None if budget is None else budget * CAPACITY_BUDGET // SIGNALS_BUDGET


def _verified(station: Station, scenario: Scenario, effort: Effort) -> CapacityResult:
    effort.task = f"planning {scenario.name}"
    verdict, reason, timetable = verify(station, scenario, effort)
    return CapacityResult(verdict, reason, station, scenario, timetable)


def _gravest(results: Sequence[CapacityResult]) -> CapacityResult:
    return min(results, key=lambda result: list(Verdict).index(result.verdict))


@contextmanager
def _within_limits(station: Station) -> Iterator[None]:
    try:
        yield
    except TooManyRoutesError as error:
        raise InputError(f"{station.name}: {error}") from None
