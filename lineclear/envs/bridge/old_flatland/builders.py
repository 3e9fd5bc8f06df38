"""Let observation builders and predictors of 4.2 and of 4.3 call and inherit from each other.

4.2 calls `set_env(env)` and then `reset()`, and 4.3 only `reset(env)`. While the names are lent,
every builder's `reset` takes both forms.
"""

import inspect
from collections.abc import Callable, Iterator
from functools import lru_cache, wraps
from typing import Any

import numpy as np

from lineclear.envs.bridge.old_flatland.scope import Loan, flatland_4_2, inner_builders_of, is_users
from lineclear.envs.bridge.state import RailEnv


def reset_builder(builder: Any, env: RailEnv) -> None:
    """Begin an episode with a builder for either version, even one that inherits from nothing."""
    with flatland_4_2() as loan:
        reset = getattr(builder.reset, "__func__", None)
        if reset is None or hasattr(reset, "takes_both_forms") or not _is_old(reset):
            builder.reset(env)
            return
        loan.is_old_code = True
        if hasattr(builder, "set_env"):
            builder.set_env(env)
        else:
            builder.env = env
        builder.reset()


def lend_conventions(loan: Loan) -> None:
    from flatland.core.env_observation_builder import ObservationBuilder
    from flatland.core.env_prediction_builder import PredictionBuilder

    def set_env(builder: Any, env: RailEnv) -> None:
        builder.env = env
        for inner in inner_builders_of(builder):
            if isinstance(inner, ObservationBuilder | PredictionBuilder):
                inner.set_env(env)

    for base in (ObservationBuilder, PredictionBuilder):
        loan.lend(base, "set_env", set_env)
        loan.lend(base, "__init_subclass__", _adapting_subclasses(base, loan))
        for kind in _family_of(base):
            _adapt(kind, loan)
    loan.lend(ObservationBuilder, "_get_one_hot_for_agent_direction", _one_hot_heading)


def _family_of(kind: Any) -> Iterator[Any]:
    yield kind
    for subclass in kind.__subclasses__():
        yield from _family_of(subclass)


def _adapting_subclasses(base: Any, loan: Loan) -> Any:
    def init_subclass(kind: Any, /, **options: Any) -> None:
        super(base, kind).__init_subclass__(**options)
        _adapt(kind, loan)

    return classmethod(init_subclass)


def _adapt(kind: Any, loan: Loan) -> None:
    """Give a class a `reset` that takes both forms, unless it inherits one."""
    original = inspect.getattr_static(kind, "reset")
    if not inspect.isfunction(original) or hasattr(original, "takes_both_forms"):
        return
    is_old = _is_old(original)

    @wraps(original, updated=())
    def reset(builder: Any, env: RailEnv = None, *more: Any, **options: Any) -> Any:
        if env is None:
            env = getattr(builder, "env", None)
        elif is_old or (type(builder).reset is reset and _relies_on_set_env(builder, kind)):
            loan.is_old_code = True
            builder.set_env(env)
        return original(builder, **options) if is_old else original(builder, env, *more, **options)

    vars(reset)["takes_both_forms"] = True
    loan.lend(kind, "reset", reset)


@lru_cache(maxsize=256)
def _is_old(reset: Callable[..., Any]) -> bool:
    """Whether a class's `reset` has no place for the env."""
    try:
        inspect.signature(reset).bind_partial("self", "env")
    except (TypeError, ValueError):
        return True
    return False


def _relies_on_set_env(builder: Any, home_of_reset: type) -> bool:
    """Whether a class has a `set_env` of its own, and leaves `reset` to Flatland."""
    return not is_users(home_of_reset.__module__) and is_users(builder.set_env.__module__)


def _one_hot_heading(_builder: Any, agent: Any) -> Any:
    """Off the map, 4.2 gave all ones, where 4.3 raises."""
    place = agent.current_configuration
    return np.ones(4) if place is None else np.eye(4)[place[1]]
