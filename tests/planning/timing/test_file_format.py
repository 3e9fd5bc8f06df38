from fractions import Fraction

import pytest

from lineclear.inputs.errors import InputError
from lineclear.planning.timing.expressions import parse_duration
from lineclear.planning.timing.file_format import load_timing
from lineclear.planning.timing.synthesis import solve_timing
from tests.planning.timing.files import CASES, line, problem_of

TEXT = (CASES / "passing-loop.yaml").read_text()
REGION = [["J >= 2*east + 3", "J >= east + 11", "east >= 1", "east <= 20"]]


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("lineclear-timing", "lineclear-state", "line 2: format: a timing file has the line"),
        ("version: 1", "version: 2", "line 3: version: version 2 is not known"),
        ("version: 1", "version:", "line 3: version: .*not empty"),
        ("max: 20", "max: 0", "line 5: .*0 is less than min"),
        ("max: 20", "max: J", "line 5: .*should be a number"),
        ("  J: {}", "  lambda: {}", "line 6: .*Python cannot spell"),
        ("  w: 4", "  w: 4,5", "line 8: .*a decimal has a point"),
        ("  w: 4", "  w: -4", "line 8: .*cannot be negative"),
        ("  w: 4", "  w:", "line 8: .*not empty"),
        ("  w: 4", "  w: 1/0", "line 8: .*division by zero"),
        ("  w: 4", "  w: 1e999999999", "line 8: .*at most 30 digits"),
        ("  w: 4", "  w: 9**9**9", "line 8: .*must be linear"),
        ("  w: 4", "  w: __import__('os')", "line 8: .*only numbers and parameters"),
        ("  w: 4", "  w: " + "(" * 30 + "4" + ")" * 30, "line 8: .*nest at most 20"),
        ("  w: 4", "  w: 4\n  spare: 1", "line 9: .*no node names it"),
        ("  w: 4", "  w: 4\n  2nd: 1", "line 9: .*does not begin with a digit"),
        ("  w: 4", "  w: 4\n  w: 5", "line 9: .*given twice"),
        ("e: east", "e: eats", "line 13: .*unknown parameter 'eats'; did you mean 'east'"),
        ("e: east", "e: east*J", "line 13: .*not linear"),
        ("e: east", "e: 1/east", "line 13: .*not linear"),
        ("boundary: [w]}", "boundary: [w], crossing: 1}", "line 15: .*never cross it"),
        ("[[w], [w1, w2]]", "[[w], [w1, w1]]", "line 16: .*names w1 twice"),
        ("[[w], [w1, w2]]", "[[w], [w1], [w2]]", "line 16: .*two lists"),
        ("[[w], [w1, w2]]", "[[w], []]", "line 16: .*should not be empty"),
        ("station: true", "staton: true", "line 17: .*did you mean 'station'"),
        ("boundary: [e]", "boundary: [e, w]", "line 19: .*w already joins W and x"),
        ("[e2, e, 2]", "[e2, e1, 2]", "line 21: .*no node has e2 on one side"),
        ("[e2, e, 2]", "[e2, e]", "line 21: .*two segments and a time"),
        ("[W, Mid, E]", "[W, mid, E]", "line 23: .*unknown node 'mid'; did you mean 'Mid'"),
        ("[W, Mid, E]", "[Mid, E]", "line 23: .*starts at a boundary"),
        ("{w: 6}", "{ww: 6}", "line 24: .*unknown segment 'ww'"),
        ("arrival(down,", "arrival(dwon,", "line 27: .*did you mean 'down'"),
        ("wait(", "wiat(", "line 28: .*did you mean 'wait'"),
        (">= 2", "= 2", "line 28: .*write =="),
        (">= 2", "!= 2", "line 28: .*compare with"),
        (" >= 2", "", "line 28: .*expected one of"),
        (">= 2", ">= 2 >= 1", "line 28: .*write this as two"),
        (">= 2", ">= wait(down, Mid)", "line 28: .*difference of two"),
        ("W) <= departure", "W) <= 2*departure", "line 29: .*difference of two"),
        ("W) <= departure", "W) <= 9 - departure", "line 29: .*difference of two"),
    ],
)
def test_a_mistake_is_named_with_its_line(old, new, told):
    assert old in TEXT
    with pytest.raises(InputError, match=rf"^loop\.yaml, {told}"):
        load_timing("loop.yaml", text=TEXT.replace(old, new, 1))


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        ("# Zürich\n" + TEXT).encode("cp1252"),
        TEXT.replace("<=", "≤").replace("wait", "Wait").encode(),
        TEXT.replace("trains:", "Trains:").replace("station: true", "Station: yes").encode(),
        TEXT.replace("J: {}", "J:").replace("[w]", "w").encode(),
        TEXT.replace("Mid", "no").replace("w1", "on").replace("down", "from").encode(),
        TEXT.replace("Mid", "Zu\u0308rich", 1).replace("Mid", "Zürich").encode(),
    ],
    ids=range(8),
)
def test_files_as_people_type_and_save_them(tmp_path, content):
    (tmp_path / "loop.yaml").write_bytes(content)
    assert solve_timing(load_timing(tmp_path / "loop.yaml")).region.to_list() == REGION


def test_names_that_differ_in_case_keep_their_own_lines():
    with pytest.raises(InputError, match="line 8: "):
        load_timing("loop.yaml", text=TEXT.replace("  w: 4", "  w: oops\n  W: 4"))


def test_numbers_stay_exact():
    digits = "0.12345678901234567890123"
    problem = load_timing("loop.yaml", text=TEXT.replace("  w: 4", f"  w: {digits}"))
    assert problem.segments["w"].constant == Fraction(digits)
    assert str(parse_duration("-(0.3*x - 010)/3 + 2*(y - x/2) + 1e-3", "xy")) == (
        "2*y + 10003/3000 - 11/10*x"
    )


def test_size_limits():
    with pytest.raises(InputError, match="parameters: there are 21; the limit is 20"):
        parameters = {f"p{number}": {} for number in range(21)}
        problem_of(**line(1), parameters=parameters, trains={"t": {"connection": ["W"]}})
    with pytest.raises(InputError, match="common denominator"):
        fractions = [f"1/{10**29 + number}" for number in range(12)]
        problem_of(**line(*fractions), trains={"t": {"connection": ["W"]}})
