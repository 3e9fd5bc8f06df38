import pytest

from lineclear.policies import policy_of
from lineclear.policies.registry import data_files


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a/w.json", "results/t/tournament.json", "results/t/episodes/x.json"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("{}")


def test_a_pattern_passes_over_results_folders(tmp_path):
    policy = policy_of({"use": "idle", "files": ["**/*.json"]})
    assert policy.listed_files == (tmp_path / "a" / "w.json",)


def test_a_folder_that_is_too_large_to_watch_is_named(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(data_files, "MOST_FILES_IN_A_FOLDER", 1)
    assert data_files.files_named_by("results", [tmp_path]) == {}
    assert "results has over 1 files" in caplog.text


def test_renaming_a_file_that_a_policy_reads_changes_its_fingerprint(tmp_path):
    (tmp_path / "loader.py").write_text("def make(folder=None): ...")
    entries = [{"files": "*/*.json"}, {"options": {"folder": "a"}}]

    def fingerprints():
        return {policy_of({"use": "loader:make"} | entry).fingerprint() for entry in entries}

    before = fingerprints()
    assert fingerprints() == before
    (tmp_path / "a" / "w.json").rename(tmp_path / "a" / "best.json")
    assert not fingerprints() & before
