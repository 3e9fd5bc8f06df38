import json
import subprocess
import sys
from pathlib import Path

import pytest

from lineclear import Oracle, State
from lineclear.oracle.routes import check_instance, load_instance
from tests.manual import example, examples, lineclear, run, text_of
from tests.oracle.grid.knots import knot

pytestmark = pytest.mark.usefixtures("in_a_checkout")


def test_the_oracle_examples():
    assert run("docs/oracle.md", "oracle.check")["verdict"].core_is_minimal
    state = State.from_dict(json.loads(example("docs/oracle.md", "lineclear-state")))
    assert Oracle().status(state) == "live"


def test_the_two_commands_that_check_a_proof():
    writing, checking = example("docs/proofs.md", "--proof proofs").splitlines()
    printed = lineclear(f"{writing} --json").stdout
    assert (
        json.loads(example("docs/proofs.md", '"refutation"')).items() <= json.loads(printed).items()
    )
    command = [sys.executable, "-m", "drup.cli", *checking.split()[1:]]
    assert f"`{subprocess.check_output(command, text=True).strip()}`" in text_of("docs/proofs.md")
    comments = Path("proofs/grid-dead.cnf").read_text().splitlines()
    assert set(example("docs/proofs.md", "c 3: ").splitlines()) <= set(comments)


def test_the_proof_of_a_knot():
    assert run("docs/proofs.md", "oracle.confirm")["state"] == knot(8)


def test_the_route_examples():
    (code,) = examples("docs/routes.md", "python")
    exec(code, {})
    Path("routes.json").write_text(example("docs/routes.md", '"lineclear-routes"'))
    assert check_instance(load_instance("routes.json")).status == "live"
