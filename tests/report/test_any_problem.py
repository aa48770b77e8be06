"""What a comparison shows of problems that are not one plain component."""

import json

import numpy as np
import pytest

import riskplan
from riskplan.report.comparison.figures import cost_split
from riskplan.report.result import Result, Score
from riskplan.studies.reproduce import papers
from riskplan.studies.views import policy_views
from tests.support import ROOT, SAMPLES, model_of


def stored(name="compare-result-v1.json", **changes):
    """Its first plan, changed."""
    data = json.loads((SAMPLES / name).read_text())
    return data | {"results": [data["results"][0] | changes]}


def chart_names(result):
    return [chart.name for chart in result._layout.figures()]


@pytest.mark.parametrize(
    ("verdict", "acceptable", "shown"),
    [("met", True, "met"), ("broken", False, "BROKEN"), ("too close to tell", None, "too close to tell")],
)
def test_the_verdict_on_the_limit_is_one_of_three(verdict, acceptable, shown):
    check = {"verdict": verdict, "rate": 1e-3, "stderr": 1e-4, "limit": 1e-3, "part": None}
    result = Result(stored(acceptance=check, acceptable=acceptable, warnings=[]))
    assert result.rows[0]["limit"] == verdict
    assert f" {shown} " in str(result) and f"<td>{shown}</td>" in result._repr_html_()


def test_expected_losses_get_no_reliability_index():
    result = riskplan.load_result(SAMPLES / "compare-result-v1.json")
    periods = result._layout.tables()[-1]
    assert "reliability_index" not in periods.rows[0] and "number of losses" in periods.notes[0]
    assert "reliability" not in chart_names(result)
    assert "reliability" in chart_names(riskplan.load_result(SAMPLES / "cell-v1.json"))


def test_an_index_is_infinite_without_risk_and_nan_without_meaning():
    score = Score(stored(reliability_index=[None, 3.0, None], riskless=[True, False, False]))
    np.testing.assert_equal(score.reliability_index, [np.inf, 3, np.nan])


def test_a_users_own_kinds_of_cost_never_overwrite_a_column():
    parts = {"cost": 1.0, "gap": 2.0, "delay": 4.0}
    data = stored(cost=7.0, breakdown=parts, by_period={name: [part] for name, part in parts.items()})
    result = Result(data | {"risk_measure": None, "resolved_case": {"name": "roads", "parameters": {}}})
    (row,) = result.rows
    assert (row["cost"], row["cost (part)"], row["gap"], row["gap (part)"], row["delay"]) == (
        7,
        1,
        None,
        2,
        4,
    )
    periods = next(chart for chart in result._layout.figures() if chart.name == "periods")
    assert [axes.get_ylabel() for axes in periods.figure.axes] == list(parts)


def test_a_gain_is_drawn_to_the_left_of_zero():
    (axes,) = cost_split(["a"], [{"repair": 5, "final value": -2, "downtime": 1}], [0]).axes
    assert [(bar.get_x(), bar.get_width()) for bar in axes.patches] == [(0, 5), (0, -2), (5, 1)]
    assert axes.get_xlim()[0] < -2 and axes.texts[0].get_text().strip() == "4"


class Always:
    def __init__(self, action):
        self.action = action

    def act(self, situation):
        return np.full((len(situation), *situation.problem.action_shape), self.action)


def test_views_count_only_the_work_that_limits_allow():
    problem = model_of(ROOT / "configs/templates/ratings.yaml", {"horizon": 3, "limits.repairs": 2})
    minor = problem.actions.index("repair:minor")
    views = policy_views(problem, Always(minor), "minor", seed=0)
    assert views.actions == {"repair:minor": [2, 2, 2]}
    # A part that has just been repaired is no longer among the two most urgent.
    assert views.life.repairs == [1] and views.life.inspections == []


def test_an_endless_pomdp_shows_its_actions_while_they_matter():
    score = riskplan.evaluate(
        riskplan.load_case(SAMPLES / "doors.pomdp", {"discount": 0.5}), Always(0), episodes=9, exact=False
    )
    views = score._views()
    assert list(views.actions.values()) == [[1] * 7]  # 0.5⁶ > 1% > 0.5⁷
    assert chart_names(Result(score.data | {"views": views.as_data()})) == [
        "cost-split",
        "periods",
        "actions",
    ]
    assert "failure" not in str(score)


@pytest.mark.slow
def test_a_frame_is_drawn_with_its_priorities():
    problem = model_of("zayas-frame", {"horizon": 3, "system.factors.states": 2})
    views = policy_views(problem, Always(0), "nothing", seed=0)
    assert len(views.frame.braces) == 13 and min(brace.priority for brace in views.frame.braces) >= 0
    assert chart_names(Result(stored() | {"views": views.as_data()}))[-1] == "frame"


def test_reproduce_sets_our_figure_beside_each_row():
    rows = riskplan.reproduce("luque-straub").rows
    assert [row["paper"] for row in rows] == [row["paper"] for row in papers()["luque-straub"]["rows"]]
    assert rows[3]["difference"] == pytest.approx(13.335 / 13.97 - 1, abs=1e-3)


@pytest.mark.slow
def test_the_zayas_findings_are_drawn():
    grid = {"interval": [10], "threshold": [1e-3], "count": [2, 4], "eta": [0, 1]}
    smaller = {"horizon": 12, "system.factors.states": 2, "tuning.campaign": grid}
    result = riskplan.reproduce("zayas-frame", overrides=smaller, episodes=5)
    assert "Assumed: the service life" in str(result)
    assert chart_names(result) == ["zayas-frame-grid", "zayas-frame-split"]


def test_a_study_tells_a_close_call_from_the_lack_of_a_limit():
    data = json.loads((SAMPLES / "study-result-v1.json").read_text())
    assert "limit" not in str(Result(data))
    data["rows"][0]["verdict"] = "too close to tell"
    assert str(Result(data)).count("too close to tell") == 1
