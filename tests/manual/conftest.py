import shutil

import pytest

from tests.manual import ROOT


@pytest.fixture
def in_a_checkout(tmp_path, monkeypatch):
    for folder in ("examples", "configs"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
