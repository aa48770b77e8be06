import pytest

import riskplan
from tests.support import SAMPLES

COMPONENT = SAMPLES / "component-v1.yaml"


def test_without_the_floor_there_is_no_gap():
    result = riskplan.compare(COMPONENT, ["pbvi"], floor=False)
    assert (result["floor"], result["results"][0]["floor"], result["results"][0]["gap"]) == (None, None, None)


@pytest.mark.parametrize("prices", [{}, {"costs.failure": 0}])
def test_a_cost_clearly_below_the_floor_is_an_error_and_has_no_gap(prices, monkeypatch):
    monkeypatch.setattr("riskplan.studies.compare.proven_floor", lambda problem, context: 40.0)
    (row,) = riskplan.compare(riskplan.load_case(COMPONENT, prices), ["do-nothing"])["results"]
    assert row["gap"] is None and row["warnings"][0].startswith("error: its cost")
