from collections import Counter

from tests.oracle.fuzzing import damaged_files, outcome


def test_a_damaged_file_gets_a_verdict_or_one_line(tmp_path):
    outcomes = Counter(map(outcome, damaged_files(tmp_path, range(300))))
    assert min(outcomes["live"], outcomes["dead"], outcomes["refused"]) > 10
