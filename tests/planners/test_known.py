"""The quick oracles that other tests trust, against the plain ones."""

import pytest

from tests.enumeration import Enumeration
from tests.planners.known import Remembering, gearbox, twins, twins_optimum
from tests.support import Plain


@pytest.mark.parametrize(
    "case",
    [
        twins(horizon=3),
        twins("act-then-grow", "series", horizon=3, repairs=1),
        twins(kind="independent", horizon=3, failure=60, campaign=0),
    ],
    ids=lambda case: case.system.structure.kind,
)
def test_the_optimum_of_twins_equals_their_enumeration(case):
    assert twins_optimum(case) == pytest.approx(Enumeration(case).cost())


def test_remembering_beliefs_does_not_change_the_tree_search():
    case = gearbox(horizon=3)
    assert Remembering(case).optimum() == pytest.approx(Plain(case).optimum())
