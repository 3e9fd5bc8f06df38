import pytest

from tests.manual import run

pytestmark = pytest.mark.usefixtures("in_a_checkout")


def test_the_lookahead_example():
    assert run("docs/lookahead.md", "policy.counters()")["policy"].counters()["oracle_proofs"] > 0
