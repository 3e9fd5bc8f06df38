import pickle
import shutil
import zipfile
from pathlib import Path

import pytest
from msgpack.fallback import Packer

from lineclear import InputError
from lineclear.envs import scenarios_of

ENV = (Path(__file__).parents[2] / "data/flatland/small-24.pkl").read_bytes()
NAMES = ["course/easy/2", "course/easy/10", "course/Hard.mpk", "course/Hard.PKL"]


@pytest.fixture
def course(tmp_path):
    files = {
        **dict.fromkeys(["easy/10.pkl", "easy/2.pkl", "Hard.PKL", "Hard.mpk"], ENV),
        **dict.fromkeys([".hidden/1.pkl", "serialised_state/ep_step0020.pkl"], ENV),
        **dict.fromkeys(["README.md", "__MACOSX/a.pkl", "easy/._2.pkl"], b"other"),
    }
    for name, content in files.items():
        (tmp_path / "course" / name).parent.mkdir(exist_ok=True, parents=True)
        (tmp_path / "course" / name).write_bytes(content)
    return tmp_path / "course"


def zip_of(path, members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return str(path)


@pytest.mark.parametrize("with_top_folder", [False, True])
def test_a_folder_and_its_zip_give_the_same_scenarios(course, with_top_folder, caplog):
    within = (course.parent, "course") if with_top_folder else (course, ".")
    shutil.make_archive(course, "zip", *within)
    found = [scenarios_of(entry, course.parent) for entry in ("course", "course.zip", "course/")]
    assert [[scenario.name for scenario in each] for each in found] == [NAMES] * 3
    assert found[1][0].to_entry() == found[0][0].to_entry()
    assert len(found[1][0].build(1).agents) == 24
    assert not caplog.text


def test_a_file_that_cannot_be_played_is_named_and_left_out(course, caplog):
    (course / "weights.pkl").write_bytes(pickle.dumps([1.5]))
    (course / "cut.pkl").write_bytes(ENV[:999])
    assert [scenario.name for scenario in scenarios_of(str(course))] == NAMES
    assert "weights.pkl: not a Flatland env" in caplog.text and "cut.pkl: not a" in caplog.text


def test_nothing_of_a_zip_is_written_whatever_its_names(tmp_path):
    members = dict.fromkeys(["../up.pkl", "/root.pkl", "a\\b\n.pkl", "x" * 300 + ".pkl"], ENV)
    (tmp_path / "in").mkdir()
    found = scenarios_of(zip_of(tmp_path / "in/z.zip", members))
    assert [scenario.name for scenario in found] == ["z/a/b\\n", "z/root", "z/up", "…" + "x" * 199]
    assert [path.name for path in tmp_path.rglob("*")] == ["in", "z.zip"]


def test_a_zip_is_refused_before_it_unpacks_to_too_much(tmp_path):
    path = tmp_path / "z.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.pkl", ENV)
        archive.infolist()[0].file_size = 2**30
    with pytest.raises(InputError, match="come to 1,024 MB; the limit is 512 MB"):
        scenarios_of(str(path))
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.pkl", ENV)
        archive.infolist()[0].file_size = 10
    with pytest.raises(InputError, match=r"z\.zip/a\.pkl: cannot be read.*CRC"):
        scenarios_of(str(path))
    with pytest.raises(InputError, match="1,001 such files; the limit is 1,000"):
        scenarios_of(zip_of(path, {f"{number}.pkl": b"" for number in range(1001)}))
    with pytest.raises(InputError, match="not compressed with Deflate"):
        scenarios_of(zip_of(path, {"a.pkl": ENV}, zipfile.ZIP_BZIP2))


def test_a_zip_without_envs_or_cut_short_is_refused(tmp_path):
    path = Path(zip_of(tmp_path / "z.zip", {"notes.txt": "none"}))
    with pytest.raises(InputError, match="holds no saved env"):
        scenarios_of(str(path))
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(InputError, match=r"z\.zip: a zip that is damaged or cut short"):
        scenarios_of(str(path))


def test_a_file_without_a_horizon_lends_only_its_track(tmp_path):
    line = {"grid": [[4, 1025, 1025, 1025, 256]], "agents_static": [[[0, 1], 1, [0, 3]]]}
    (tmp_path / "line.mpk").write_bytes(Packer().pack(line))
    with pytest.raises(InputError, match=r"line\.mpk: it was saved with no horizon"):
        scenarios_of("line.mpk", tmp_path)[0].build(1)
    (scenario,) = scenarios_of({"file": "line.mpk", "timetable": {"trains": 2}}, tmp_path)
    assert len(scenario.build(1).agents) == 2
