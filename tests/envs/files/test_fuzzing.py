from tests.envs.files.fuzzing import read_damaged, sound_files


def test_a_damaged_trajectory_is_read_or_refused_by_its_file(tmp_path):
    outcomes, _ = read_damaged(tmp_path / "run", sound_files(tmp_path / "run"), range(300))
    assert outcomes["read"] > 30 and outcomes["refused"] > 100
