import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def outside_data():
    """The folder of other people's maps, recordings and route instances."""
    folder = os.environ.get("LINECLEAR_DATA")
    if not folder:
        pytest.skip("LINECLEAR_DATA is not set")
    return Path(folder).resolve()
