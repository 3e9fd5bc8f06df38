"""All knowledge of Flatland: scenarios, files, actions and the RL environments.

Importing this package registers `lineclear/Dispatch-v0` with Gymnasium.
"""

import gymnasium
import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

gymnasium.register("lineclear/Dispatch-v0", f"{__name__}:DispatchEnv")
