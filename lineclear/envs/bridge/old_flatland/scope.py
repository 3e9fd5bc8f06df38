"""Lend Flatland's classes the names of 4.2 for as long as a user's code is played.

The names go on the classes and not on one env, because old code also calls them on its own copies
of the env, and on builders of Flatland's that it makes or inherits from.
"""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import Any

from lineclear.envs.bridge.state import RailEnv

_ABSENT = object()


@dataclass
class Loan:
    """The changes that are in force, and what they have shown about the code that is played."""

    is_old_code: bool = False
    """Whether it has used a name that only 4.2 has. From then on it sees 4.2's waypoints."""
    saw_new_waypoints: bool = False
    missed_the_log: bool = False
    """Whether it asked for the log of steps, which is kept only on demand."""
    borrowers: int = 0
    undo: ExitStack = field(default_factory=ExitStack)

    @property
    def was_misled(self) -> bool:
        """Whether old code has seen something else than 4.2 would have shown it."""
        return self.missed_the_log or (self.is_old_code and self.saw_new_waypoints)

    def begin_episode(self, env: RailEnv, as_old_code: bool) -> None:
        """Forget what earlier code has shown. Code known to be old gets all that 4.2 gave it."""
        self.is_old_code, self.saw_new_waypoints, self.missed_the_log = as_old_code, False, False
        if as_old_code:
            from lineclear.envs.bridge.old_flatland.names import keep_the_log

            keep_the_log(env)

    def lend(self, owner: Any, name: str, value: object) -> None:
        """Set an attribute of a class or a module until the loan ends."""
        before = vars(owner).get(name, _ABSENT)
        setattr(owner, name, value)
        if before is _ABSENT:
            self.undo.callback(delattr, owner, name)
        else:
            self.undo.callback(setattr, owner, name, before)


_lock = threading.RLock()
_current = Loan()


@contextmanager
def flatland_4_2() -> Iterator[Loan]:
    """Within the block, code that was written for flatland-rl 4.2 runs, beside code for 4.3.

    Tournaments and audits do this themselves. Use it in a loop of your own, around every call
    of the old policy, and of `env.reset` and `env.step` if the observation builder is old.
    Afterwards Flatland is as it was.
    """
    global _current
    with _lock:
        if not _current.borrowers:
            _current = _new_loan()
        loan = _current
        loan.borrowers += 1
    try:
        yield loan
    finally:
        with _lock:
            loan.borrowers -= 1
            if not loan.borrowers:
                loan.undo.close()


def flatland_4_2_for(*players: object) -> AbstractContextManager[object]:
    """As `flatland_4_2`, but free of cost if each policy or builder is ours, Flatland's or None."""
    return flatland_4_2() if any(map(_has_users_code, players)) else nullcontext()


def inner_builders_of(builder: object) -> list[Any]:
    """Those to which Flatland's own builders pass the env on."""
    attributes = getattr(builder, "__dict__", {})
    return [attributes[name] for name in ("predictor", "wrap", "_builder") if name in attributes]


def _has_users_code(player: object) -> bool:
    return is_users(type(player).__module__) or any(map(_has_users_code, inner_builders_of(player)))


def is_users(module: str) -> bool:
    return module.partition(".")[0] not in ("lineclear", "flatland", "builtins")


def _new_loan() -> Loan:
    from lineclear.envs.bridge.old_flatland import builders, names

    loan = Loan()
    try:
        names.lend_names(loan)
        builders.lend_conventions(loan)
    except BaseException:
        loan.undo.close()
        raise
    return loan
