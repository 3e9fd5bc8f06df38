"""All knowledge of Flatland: scenarios, files, actions and the RL environments.

Importing this package registers `lineclear/Dispatch-v0` and `-v1` with Gymnasium.
"""

import gymnasium
import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

for _version, _options in enumerate(({}, {"features": 2})):
    gymnasium.register(
        f"lineclear/Dispatch-v{_version}",
        f"{__name__}:DispatchEnv",
        vector_entry_point=f"{__name__}:BatchEnv",
        kwargs=_options,
    )
