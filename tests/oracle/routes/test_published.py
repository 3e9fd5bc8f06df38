"""The published verdicts, from the published files."""

import pytest

from lineclear.oracle.routes import check_instance, load_instance, two_train_line

DEAD_2021 = {2, 6, 7, 9, 10, 11, 12, 13, 15, 18, 19, 20}
DEAD_2023 = ("033bis", "642bis")


@pytest.mark.parametrize("number", range(1, 21))
def test_table_2(outside_data, number):
    folder = outside_data / "routes" / "sasso2021"
    instance = load_instance(folder / "json" / f"instance{number}.json")
    verdict = check_instance(instance)
    assert verdict.status == ("dead" if number in DEAD_2021 else "live")
    assert verdict.decided_by == "sat"
    assert verdict.core_is_minimal is not False
    assert len(verdict.warnings) == (number == 10)
    assert load_instance(folder / "tab" / f"Instance{number}_RawTrainSet.tab") == instance
    if number <= 8:
        assert {check_instance(instance, each).status for each in (1, 2)} == {verdict.status}


def test_table_1_and_our_generator_of_it(outside_data):
    paths = sorted((outside_data / "routes" / "two-trains").glob("*.json"))
    assert len(paths) == 8
    for path in paths:
        published, ours = load_instance(path), two_train_line(int(path.stem[-6:]))
        assert sorted(route.length for route in published.routes) == sorted(
            route.length for route in ours.routes
        )
        assert len(published.conflicts) == 2 * len(ours.conflicts)
        verdict = check_instance(published)
        assert (verdict.status, verdict.steps, len(verdict.core)) == ("dead", 2, 2)


def test_the_2023_set(outside_data):
    folder = outside_data / "routes" / "sasso2023"
    paths = sorted((folder / "json").glob("*.json"))
    assert len(paths) == 11
    for path in paths:
        name = path.stem.removeprefix("instance_")
        instance = load_instance(path)
        assert load_instance(folder / "tab" / f"{name}_RawInfo.tab") == instance
        verdict = check_instance(instance)
        assert verdict.status == ("dead" if name.endswith(DEAD_2023) else "live"), name
        assert "routes for several trains" in verdict.ignored
        warned = " ".join(verdict.warnings)
        assert ("130108 and 130179 overlap" in warned) == name.endswith("364bis")
        assert ("104075" in warned) == name.endswith("908")
