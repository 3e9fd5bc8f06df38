"""What the oracle answers."""

from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, Any, NoReturn

from lineclear.inputs.errors import BugError
from lineclear.solving.proof_files import ProofFiles

if TYPE_CHECKING:
    from lineclear.railway.plan import Plan

NO_TRUTH_VALUE = "a verdict may be unknown, so it is neither true nor false; compare its status"
RAISE_THE_BUDGET = (
    "the budget ran out; raise it with --budget N or Oracle(budget=N), "
    "or lift it with --budget none or Oracle(budget=None)"
)


class Status(StrEnum):
    """Equal to its plain string, but with no truth value: unknown is neither of the others."""

    LIVE = "live"
    DEAD = "dead"
    UNKNOWN = "unknown"

    def __bool__(self) -> NoReturn:
        raise TypeError(NO_TRUTH_VALUE)

    def __repr__(self) -> str:
        return repr(self.value)


@dataclass(frozen=True, slots=True)
class Verdict:
    """Whether a grid state is bound for deadlock, with the evidence."""

    status: Status
    decided_by: str | None = None
    """The layer that decided; None when unknown."""
    plan: "Plan | None" = None
    """When live: a plan that the validator has replayed."""
    core: tuple[int, ...] | None = None
    """When dead: the ids of trains that are dead even with all others lifted off."""
    core_is_minimal: bool | None = None
    """When dead: whether it is proven that no train can be dropped from the core."""
    work: int = 0
    """How much of the budget was spent."""

    def __bool__(self) -> NoReturn:
        raise TypeError(NO_TRUTH_VALUE)

    def to_dict(self) -> dict[str, Any]:
        return {
            "status": self.status.value,
            "plan": None if self.plan is None else self.plan.to_list(),
            "core": None if self.core is None else list(self.core),
            "core_is_minimal": self.core_is_minimal,
            "decided_by": self.decided_by,
            "work": self.work,
            "hint": RAISE_THE_BUDGET if self.status is Status.UNKNOWN else None,
        }


@dataclass(frozen=True, slots=True)
class Confirmation:
    """What the SAT solver says of a core that has been found dead."""

    confirmed: bool
    """True if it proved the core dead too, and false if its budget ran out."""
    proof: ProofFiles | None = None
    """The paths `formula` and `refutation`, if a proof was asked for and the core is confirmed."""
    work: int = 0
    """How much of the budget was spent."""

    def __bool__(self) -> bool:
        return self.confirmed

    def to_dict(self) -> dict[str, Any]:
        files = {} if self.proof is None else {"proof": self.proof.to_dict()}
        return {"confirmed": self.confirmed, **files}


class DisagreementError(BugError):
    """SAT found that trains can finish which had been found dead."""
