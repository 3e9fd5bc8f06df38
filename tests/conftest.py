import os
from pathlib import Path

import pytest

from lineclear.envs.bridge.caches import clear_caches


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """Keep the batch env's maps out of the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LINECLEAR_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(autouse=True)
def finished_envs_are_let_go():
    """Flatland's caches would keep every env of every test, which comes to gigabytes."""
    yield
    clear_caches()


@pytest.fixture(scope="session")
def outside_data():
    """The folder of other people's maps, recordings and route instances."""
    folder = os.environ.get("LINECLEAR_DATA")
    if not folder:
        pytest.skip("LINECLEAR_DATA is not set")
    return Path(folder).resolve()
