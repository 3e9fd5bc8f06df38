import json
from pathlib import Path

import pytest

from lineclear import Oracle, State
from lineclear.oracle.routes import check_instance, load_instance
from tests.manual import example, examples, run

pytestmark = pytest.mark.usefixtures("in_a_checkout")


def test_the_oracle_examples():
    assert run("docs/oracle.md", "oracle.check")["verdict"].core_is_minimal
    state = State.from_dict(json.loads(example("docs/oracle.md", "lineclear-state")))
    assert Oracle().status(state) == "live"


def test_the_route_examples():
    (code,) = examples("docs/routes.md", "python")
    exec(code, {})
    Path("routes.json").write_text(example("docs/routes.md", '"lineclear-routes"'))
    assert check_instance(load_instance("routes.json")).status == "live"
