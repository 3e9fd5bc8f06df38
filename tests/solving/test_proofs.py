import re
from itertools import combinations, product

import numpy as np
import pytest

from lineclear import InputError
from lineclear.solving.budget import Budget
from lineclear.solving.closed_sets import write_closed_set
from lineclear.solving.proof_files import ProofFiles, ProofNames
from lineclear.solving.proofs import WrittenFormula
from tests.solving.checker import accepts, has_model


def pigeonholes(pigeons, holes):
    formula = WrittenFormula()
    sits = [[formula.variable() for _ in range(holes)] for _ in range(pigeons)]
    for pigeon, choices in enumerate(sits):
        formula.add(*choices)
        for hole, literal in enumerate(choices):
            formula.name(literal, f"pigeon {pigeon} sits in hole {hole}")
    for rivals in zip(*sits, strict=True):
        formula.at_most_one(rivals)
    return formula


def test_an_outside_checker_accepts_a_refutation_and_rejects_a_damaged_one():
    formula, refutation = pigeonholes(5, 4).proof()
    lemmas, lines = refutation.splitlines(keepends=True), formula.splitlines(keepends=True)
    assert accepts(formula, refutation)
    assert not accepts(formula, "".join(lemmas[len(lemmas) // 2 :]))
    assert not accepts(formula, "0\n")
    assert not accepts("".join(lines[:-1]), refutation)


def test_a_formula_with_a_model_has_no_proof(tmp_path):
    assert pigeonholes(4, 4).write(tmp_path / "proof") is None
    assert not list(tmp_path.iterdir())


def test_the_file_is_dimacs_without_the_clauses_that_play_no_part():
    formula = pigeonholes(4, 3)
    formula.add(spare := formula.variable(), -2)
    text, _ = formula.proof()
    variables, count = map(int, re.search(r"^p cnf (\d+) (\d+)$", text, re.MULTILINE).groups())
    clauses = [line.split() for line in text.splitlines() if line[0] not in "cp"]
    used = {abs(int(literal)) for clause in clauses for literal in clause[:-1]}
    assert (len(clauses), max(used), has_model(text)) == (count, variables, False)
    assert used == set(map(int, re.findall(r"^c (\d+): ", text, re.MULTILINE))) - {spare}


def test_no_text_in_a_comment_can_become_a_clause():
    formula = pigeonholes(3, 2)
    formula.preamble.append("train 0 \n-1 0\n\r1 0 ü\u2028p cnf 0 0")
    text, refutation = formula.proof()
    assert text.isascii() and accepts(text, refutation)
    assert not accepts(text, "0\n")


@pytest.mark.parametrize(
    ("members", "start", "has_flaw"),
    [
        ([(1, 1, 0), (1, 0, 1), (0, 1, 1)], (1, 1, 0), False),
        ([(1, 1, 0), (1, 0, 1), (0, 1, 1)], (1, 1, 1), False),
        ([(1, 1, 0), (1, 0, 1), (0, 1, 1)], (1, 0, 0), True),
        ([(1, 1, 0), (1, 0, 1)], (1, 1, 0), True),
        ([(1, 1, 0), (1, 0, 1), (0, 1, 1), (0, 0, 0)], (1, 1, 0), True),
    ],
    ids=["closed", "start contains one", "start is outside", "a step leads out", "holds the goal"],
)
def test_each_flaw_of_a_set_gives_a_model(members, start, has_flaw):
    """Tokens on three slots, where a step moves each one slot on, round a circle."""
    formula = WrittenFormula()
    rows = np.array(members, dtype=np.uint16)
    before, after, steps, is_goal = write_closed_set(
        formula, rows, start, "{} {}".format, Budget(None)
    )
    for slot in range(3):
        formula.add(-steps, -before[slot][1], after[(slot + 1) % 3][1])
        formula.add(-is_goal, -before[slot][1])
    assert formula.has_model(Budget(None)) == has_flaw


def test_a_large_regular_set_makes_a_small_formula():
    rows = [[slot in taken for slot in range(16)] for taken in combinations(range(16), 8)]
    formula = WrittenFormula()
    write_closed_set(
        formula, np.array(rows, dtype=np.uint16), rows[0], "{} {}".format, Budget(None)
    )
    assert len(formula.written) < len(rows) / 20


def test_names_stay_in_their_folder_and_apart(tmp_path):
    names = ProofNames(tmp_path)
    wanted = ["a", "A", "a-2", "../b", "", "ü" * 300, "x.y"]
    stems = [names.stem(name) for name, _ in product(wanted, range(2))]
    assert len({stem.name.lower() for stem in stems}) == len(stems)
    files = [path for stem in stems for path in ProofFiles.write(stem, "", "")]
    assert sorted(tmp_path.iterdir()) == sorted(files)


def test_a_file_in_place_of_the_folder_is_named(tmp_path):
    (tmp_path / "taken").touch()
    with pytest.raises(InputError, match="taken: cannot hold proofs: it is a file"):
        ProofFiles.write(tmp_path / "taken" / "proof", "", "")
