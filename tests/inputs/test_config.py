import codecs

import pytest
from pydantic import Field

from lineclear.inputs.config import Name, Settings, combinations, load_config
from lineclear.inputs.errors import InputError


class Inner(Settings):
    depth: int = Field(1, ge=0)


class Example(Settings):
    name: Name = "example"
    learning_rate: float = 1
    steps: int = 1
    seeds: list[int] = Field([1], min_length=1)
    inner: list[Inner] = Field([])
    options: dict = Field({})


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "c.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_config(path, Example)

    return read


CLEAN = "name: Zürich–Genève\nlearning_rate: 1e-3\ninner:\n  - {depth: 2}\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        codecs.BOM_UTF8 + CLEAN.encode(),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(" ", "\xa0"),
        CLEAN.replace("learning_rate", "Learning-Rate").replace("depth", "DEPTH"),
        CLEAN.replace("ü", "u\u0308"),
        "---\n# a comment\n" + CLEAN + "\n\n...\n",
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(read, content):
    assert read(content) == Example(
        name="Zürich–Genève", learning_rate=0.001, inner=[Inner(depth=2)]
    )


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        ("1e-3", 0.001),
        ("-.5", -0.5),
        ("1_000", 1000),
        ("010", 10),
        ("1:30", "1:30"),
        ("2026-01-01", "2026-01-01"),
        ("no", False),
        ("TRUE", True),
        ("'1e-3'", "1e-3"),
        ("~", None),
    ],
)
def test_scalars_mean_what_they_look_like(read, typed, value):
    found = read(f"options:\n  x: {typed}").options["x"]
    assert (found, type(found)) == (value, type(value))


def test_a_whole_number_may_have_an_exponent(read):
    assert read("steps: 2e6").steps == 2_000_000


@pytest.mark.parametrize("name", ["no", "1.10", "007", "null"])
def test_a_name_is_kept_as_typed(read, name):
    assert read(f"name: {name}").name == name


def test_anchors_and_merges_work(read):
    config = read("options:\n  a: &a {x: 1, y: 2}\n  b: {<<: *a, y: 3}")
    assert config.options["b"] == {"x": 1, "y": 3}


BOMB = "options:\n  a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"  a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(12)
)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("steps: 1\nsteeps: 2", "line 2: unknown key 'steeps'; did you mean 'steps'?"),
        ("inner:\n- {depth: 1}\n- {dept: 1}", "line 3: inner[1]: unknown key 'dept'; did you"),
        ("inner:\n- {depth:1}", "line 2: inner[0]: unknown key 'depth:1'; put a space after"),
        ("inner:\n- depth: -1", "line 2: inner[0].depth: should be greater than or equal to 0"),
        ("steps: 1\n\nsteps: 2", "line 3: the key 'steps' is given twice, first on line 1"),
        ("steps: 1\nSteps: 2", "line 2: Steps: the key is given twice"),
        ("inner:\n\t- {depth: 1}", "line 2: a tab"),
        ("name: a\nsteps:\t1", "line 2: a tab"),
        ("steps: yes", "line 1: steps: should be a number, not True"),
        ("seeds: [1, true]", "seeds: should be a number"),
        ("seeds: []", "seeds: should not be empty"),
        ("steps: 1.5", "should be a whole number, not 1.5"),
        ("learning_rate: .nan", "should be a finite number"),
        ("learning_rate: 0,5", "should be a number, not '0,5'"),
        ("steps:", "should be a whole number, not empty"),
        ('name: "a\\nb"', "line break"),
        ("seeds: [1, 2\nsteps: 1", "line 2: not valid YAML"),
        ("- 1", "should be a mapping"),
        ("# nothing", "the file is empty"),
        ("name: !!python/object/apply:os.getpid []", "is not supported"),
        ("name: Zürich\n#".encode() + b"\xfc", "line 2: not UTF-8"),
        ("name: \x07", "a control character"),
        pytest.param(BOMB, "over the limit of 100,000 values", id="alias bomb"),
        ("options: &a {b: *a}", "over the limit of 20 levels"),
        ("options: &a {<<: *a}", "over the limit of 20 levels"),
        pytest.param("seeds: " + "[" * 900, "over the limit of 20 levels", id="deep"),
        pytest.param("#" * 300_000, "over the limit of 0.25 MB", id="large"),
        pytest.param("steps: " + "9" * 9000, "line 1: steps", id="huge number"),
    ],
)
def test_a_mistake_gets_one_line_with_its_place(read, content, message):
    with pytest.raises(InputError) as caught:
        read(content)
    assert "c.yaml" in str(caught.value)
    assert message in str(caught.value)
    assert "\n" not in str(caught.value)
    assert len(str(caught.value)) < 400


def test_a_sweep_gives_every_combination_a_name():
    assert list(combinations({"a": [1, 2], "b": [True]})) == [
        ("/a=1/b=true", {"a": 1, "b": True}),
        ("/a=2/b=true", {"a": 2, "b": True}),
    ]
    with pytest.raises(InputError, match="1,000,000 combinations; the limit is 1,000"):
        next(combinations(dict.fromkeys("abcdef", range(10))))
