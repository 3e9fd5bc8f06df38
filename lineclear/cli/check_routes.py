"""What `lineclear check` prints about a route-based instance."""

from itertools import groupby

from lineclear.inputs.phrases import counted, printable
from lineclear.oracle.routes import Instance, RouteVerdict
from lineclear.oracle.verdict import Status

_MOST_PLAN_LINES = 20
_MOST_ROUTES_A_LINE = 12


def describe(instance: Instance, verdict: RouteVerdict) -> list[str]:
    """The lines under the headline."""
    lines = [
        f"{counted(len(instance.trains), 'train')} on {counted(len(instance.routes), 'route')}; "
        + _method(verdict),
        *_plan(verdict),
        *_core(instance, verdict),
        *(f"warning: {warning}" for warning in verdict.warnings),
    ]
    if verdict.ignored:
        lines.append(f"ignored: {', '.join(verdict.ignored)}")
    if verdict.status is Status.UNKNOWN:
        lines.append(verdict.to_dict()["hint"])
    return [printable(line) for line in lines]


def _method(verdict: RouteVerdict) -> str:
    steps = f"{counted(verdict.steps, 'step')} of Algorithm {verdict.algorithm}"
    return {
        "sat": f"decided in {steps}",
        "pair": f"decided by a dead pair of trains, after {steps}",
        "search": f"decided by exhaustive search, after {steps}",
        "start": "every train has already finished",
        None: f"undecided after {steps}",
    }[verdict.decided_by]


def _plan(verdict: RouteVerdict) -> list[str]:
    if not verdict.plan:
        return []
    runs = [
        f"  train {train} takes {_route_list([entry.route for entry in run])}"
        for train, run in groupby(verdict.plan, key=lambda entry: entry.train)
    ]
    if len(runs) > _MOST_PLAN_LINES:
        runs[_MOST_PLAN_LINES:] = ["  ... (--json gives the whole plan)"]
    return [f"plan of {counted(len(verdict.plan), 'allocation')}:", *runs]


def _core(instance: Instance, verdict: RouteVerdict) -> list[str]:
    if verdict.core is None:
        return []
    kind = "minimal core" if verdict.core_is_minimal else "core (not proven minimal)"
    trains = [instance.train[name] for name in verdict.core]
    return [
        f"{kind} of {counted(len(trains), 'train')}:",
        *(
            f"  train {train.name}, length {train.length}, "
            f"on {_route_list(list(instance.initial_path(train)))}"
            for train in trains
        ),
    ]


def _route_list(routes: list[str]) -> str:
    if len(routes) > _MOST_ROUTES_A_LINE:
        left_out = len(routes) - _MOST_ROUTES_A_LINE + 1
        routes = [*routes[: _MOST_ROUTES_A_LINE - 2], f"... ({left_out} more)", routes[-1]]
    return ", ".join(routes)
