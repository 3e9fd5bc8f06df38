from .files.saved_env import load_env as load_env
from .learning.deadlock_penalty import DeadlockPenalty as DeadlockPenalty
from .learning.dispatch_env import DispatchEnv as DispatchEnv
from .learning.features import FEATURES as FEATURES
from .learning.parallel_env import parallel_env as parallel_env
from .scenarios.from_state import env_of as env_of
from .scenarios.scenario import scenarios_of as scenarios_of
