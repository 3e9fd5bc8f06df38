"""One formula that stands for a verdict, and its refutation, as text that any checker reads."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from os import PathLike

from lineclear.solving.budget import Budget
from lineclear.solving.formula import FALSE, TRUE, Formula
from lineclear.solving.proof_files import ProofFiles
from lineclear.solving.refutation import Clause, refute
from lineclear.solving.unrolling import Unrolling

FORMAT = "lineclear-proof"
VERSION = 1


class WrittenFormula(Formula):
    """A formula that is written down for others, with what each variable means.

    Attributes:
        preamble: Lines that say what the formula is about.
    """

    def __init__(self) -> None:
        super().__init__(Budget(None))
        self.preamble: list[str] = []
        self.written: list[Clause] = [(TRUE,)]
        self._meanings = {TRUE: "true"}
        self._excuses: Clause = ()
        self._solver.delete()  # each question about the formula gets a solver of its own

    def add(self, *literals: int) -> None:
        clause = dict.fromkeys((*literals, *self._excuses))
        clause.pop(FALSE, None)
        if TRUE not in clause and not any(-literal in clause for literal in clause):
            self.written.append(tuple(clause) or (FALSE,))

    @contextmanager
    def unless(self, excuse: int) -> Iterator[None]:
        """The clauses that are added in the block need not hold if `excuse` does."""
        self._excuses = (excuse,)
        yield
        self._excuses = ()

    def any_of(self, literals: Sequence[int]) -> int:
        newest, result = self._variables, super().any_of(literals)
        if result > newest:
            self.name(result, " or ".join(f"<{each}>" for each in literals if each != FALSE))
        return result

    def at_most_one(self, literals: Sequence[int]) -> None:
        newest = self._variables
        super().at_most_one(literals)
        for link in range(newest + 1, self._variables + 1):
            self.name(link, "a link in a chain of clauses that says 'at most one of these'")

    def name(self, literal: int, meaning: str) -> None:
        """Say what a literal means; <N> in the words is the literal N. Constants have names."""
        if abs(literal) != TRUE:
            self._meanings[abs(literal)] = meaning if literal > 0 else f"not ({meaning})"

    def has_model(self, budget: Budget) -> bool:
        """May raise OutOfBudgetError."""
        with Formula(budget) as formula:
            for clause in self.written:
                formula.add(*clause)
            return formula.solve()

    def proof(self) -> tuple[str, str] | None:
        """As DIMACS, the clauses that a refutation uses, and that as DRAT; None without one."""
        found = refute(self.written)
        if found is None:
            return None
        return self._dimacs(found.clauses), _lines(found.lemmas)

    def write(self, stem: str | PathLike[str]) -> ProofFiles | None:
        """Write the files of `proof`. None, and no files, if the formula has a model."""
        texts = self.proof()
        return None if texts is None else ProofFiles.write(stem, *texts)

    def _dimacs(self, used: Sequence[Clause]) -> str:
        # The checker `drup` takes the first clause for part of the header, so it is a spare one.
        clauses = [(TRUE,), *used]
        variables = self._with_parts({abs(literal) for clause in clauses for literal in clause})
        comments = (
            f"{FORMAT} version {VERSION}",
            *self.preamble,
            f"Of its {len(self.written)} clauses, these are the ones that the refutation uses.",
            "Variables, where <N> stands for the literal N:",
            *(f"{each}: {self._meanings.get(each, 'a helper')}" for each in sorted(variables)),
        )
        header = f"p cnf {max(variables)} {len(clauses)}\n"
        return "".join(map(_comment, comments)) + header + _lines(clauses)

    def _with_parts(self, variables: set[int]) -> set[int]:
        """The `variables`, and those that their meanings speak of."""
        waiting = list(variables)
        while waiting:
            named = re.findall(r"<-?([0-9]{1,9})>", self._meanings.get(waiting.pop(), ""))
            parts = {int(part) for part in named if int(part) in self._meanings} - variables
            variables |= parts
            waiting += parts
        return variables


def _lines(clauses: Iterable[Clause]) -> str:
    return "".join(" ".join(map(str, (*clause, "0\n"))) for clause in clauses)


def _comment(text: str) -> str:
    """One line of ASCII. `drup` would take a space before a zero for the end of a clause."""
    return f"c {text.encode('unicode_escape').decode()}\n".replace(" 0", "\t0")


def write_unrolled(formula: WrittenFormula, system: Unrolling, steps: int) -> None:
    """Write the calls with which Algorithm 3 said dead after `steps` steps as a single formula.

    In every step, either the goal has been reached or progress is made. A shorter plan stands still
    at its end, and a longer one is cut off, so a live state gives a model whatever `steps` is.
    Where `steps` is the bound on all plans, the goal must be reached by then.
    """
    reached = FALSE
    for step in range(1, steps + 1):
        system.add_step()
        with formula.unless(reached):
            system.global_progress()
        if step > 1:
            system.maximal_progress()
        reached = formula.variable()
        formula.name(reached, f"step={step} every train has finished")
        for literal in system.goal():
            formula.add(-reached, literal)
    for literal in system.assumptions():
        formula.add(literal)

    formula.preamble += [
        f"The formula describes a run of {steps} step(s) from that state.",
        "In each step a train moves, unless all have finished.",
        "No train makes a move that it could have made a step earlier.",
    ]
    bound = system.step_bound()
    if bound is not None and steps >= bound:
        formula.add(reached)
        formula.preamble.append("All have finished by its end, as no plan needs more steps.")
    formula.preamble.append("Any plan would give such a run, so without one the state is dead.")
