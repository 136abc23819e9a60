import polars as pl
import pytest

from transforms.core.criteria import verdicts
from transforms.core.judgement import CRITERIA
from transforms.frames import conform


@pytest.mark.parametrize(("power_is_marginal", "is_marginal"), [(False, False), (None, False), (True, True)])
@pytest.mark.parametrize("head_outcome", ["pass", "fail"])
def test_a_clear_failure_is_not_marginal_beside_a_marginal_criterion(head_outcome, power_is_marginal, is_marginal):
    rows = [(1, "flow_head", head_outcome, True), (1, "power", "fail", power_is_marginal)]
    criteria = pl.DataFrame(rows, ["test_key", "criterion", "outcome", "is_marginal"], orient="row")
    assert verdicts(conform(criteria, CRITERIA)).select("verdict", "is_marginal").row(0) == ("fail", is_marginal)
