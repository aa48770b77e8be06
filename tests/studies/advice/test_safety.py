"""Advice that cannot hurt anyone."""

import dataclasses

import numpy as np
import pytest

import riskplan
from riskplan.chance import Stream
from riskplan.studies.advice.ahead.futures import simulate_option
from tests.enumeration import random_system
from tests.studies.advice.records import RULE, TEMPLATES, advised, hot_spots, part, weld

SIZES = "date,component,event,outcome|"


@pytest.mark.parametrize(
    ("record", "changes"),
    [
        ("2021-06-01,A1,inspection,25", {}),
        ("2015-06-01,A1,inspection,4 cm", {}),
        ("2021-06-01,A1,inspection,>25", {"repair_when": "after-inspection", "system.timing": "single-step"}),
        ("2021-06-01,A1,failure,", {"system.structure": {"kind": "parallel"}}),
        ("2021-02-01,A1,inspection,9|2021-06-01,A1,inspection,26", {"failure_seen": True}),
        ("2019-06-01,A1,inspection,25|2021-06-01,A1,inspection,none", {}),
    ],
)
def test_a_crack_through_the_wall_is_the_first_line(tmp_path, record, changes):
    result = advised(tmp_path, hot_spots(**changes), SIZES + record)
    assert str(result).splitlines()[0] == "A1 has failed and must be repaired."
    assert (part(result)["action"], part(result)["failed"]) == ("repair", 1)
    assert result["calendar"][0]["component"] == "A1"


@pytest.mark.parametrize("repair_when", ["after-inspection", "on-detection"])
def test_so_it_is_for_a_single_component_even_years_later(tmp_path, repair_when):
    result = advised(tmp_path, weld(repair_when=repair_when), "period,event,outcome|4,inspection,20", now=6)
    assert "has failed and must be repaired" in result["headline"][0]
    assert part(result)["action"].startswith("repair") and part(result)["failed"] == 1
    assert result["spending"][0]["expected"] == pytest.approx(40)


def test_a_failure_waits_for_access_and_says_so(tmp_path):
    case = hot_spots(**{"limits.repairs": [1, 1, 1, 0, 0, *[1 for _ in range(15)]]})
    result = advised(tmp_path, case, SIZES + "4,A1,inspection,25")
    assert "has failed" in result["headline"][0] and "no room" in result["headline"][1]
    assert [(visit["period"], visit["action"]) for visit in result["calendar"]] == [(6, "repair")]


@pytest.mark.parametrize(
    ("record", "changes", "now"),
    [
        ("date,component,event,depth (m)|2021-06-01,A1,inspection,0.012", {}, None),
        (SIZES + "2021-02-01,A1,repair,|2021-11-01,A1,inspection,8|3,A2,inspection,none", {}, None),
        (SIZES + "2021-06-01,A1,inspection,8|2021-06-10,A1,inspection,none", {}, None),
        (SIZES + "2021-06-01,A1,inspection,12 mm", {"repair_when": "after-inspection"}, 9),
        (SIZES + "2021-06-01,A1,inspection,>10", {"system.timing": "act-then-grow"}, None),
    ],
)
def test_a_deep_crack_is_repaired_whatever_the_policy_says(tmp_path, record, changes, now):
    result = advised(tmp_path, hot_spots(**changes), record, now=now)
    assert (part(result)["policy_action"], part(result)["action"]) in [
        ("nothing", "repair"),
        ("repair", "repair"),
    ]
    assert "repair A1" in " ".join(result["headline"][:2])


@pytest.mark.filterwarnings("ignore::riskplan.InputWarning")
def test_a_field_record_with_a_baseline_survey_is_understood(tmp_path):
    rows = "2014-10-01,A1,inspection,NAD|2018,A1,inspection,NRI|43983,A2,inspection,OK|2021,A2,inspection,<1"
    result = advised(tmp_path, hot_spots(), SIZES + rows, RULE)
    assert [row["period"] for row in result["history"]] == [0, 4, 6, 7] and not result["surprises"]


def test_a_baseline_survey_is_evidence(tmp_path):
    before = part(advised(tmp_path, weld(), "period,event,outcome"))
    after = part(advised(tmp_path, weld(), "period,event,outcome|0,inspection,none"))
    assert after["failed_by_end"] < 0.85 * before["failed_by_end"]


@pytest.mark.parametrize(
    ("case", "record", "message"),
    [
        (hot_spots(), SIZES + "2190-01-01,A1,inspection,none", "future"),
        (
            TEMPLATES / "ratings.yaml",
            "date,component,event,method,outcome|3,Deck north,inspection,visual,3",
            "CS3",
        ),
    ],
)
def test_a_doubtful_row_names_its_cause(tmp_path, case, record, message):
    with pytest.raises(riskplan.InputError, match=message):
        advised(tmp_path, case, record)


def test_a_record_that_the_model_finds_very_unlikely_is_said_to_disagree(tmp_path):
    result = advised(tmp_path, hot_spots(), SIZES + "2015-06-01,A1,inspection,18")
    (surprise,) = result["surprises"]
    assert surprise["row"] == 2 and surprise["chance"] < 1e-5
    assert "The record and the model disagree: row 2" in str(result) and part(result)["action"] == "repair"


def test_so_are_many_findings_that_are_each_plausible(tmp_path):
    case = riskplan.load_case("imprl-2-of-4", {"horizon": 20})
    pairs = [(period, name) for period in range(1, 13) for name in ("c1", "c2", "c3", "c4")]
    rows = "|".join(f"{period},{name},inspection,0" for period, name in pairs)
    (surprise,) = advised(tmp_path, case, SIZES + rows)["surprises"]
    assert surprise["found"] == 0 and surprise["expected"] > 8


def plain_monte_carlo(law, technique, year, size, lives=1_000_000):
    """P(failed within 1 and 5 years | this size was measured)"""
    values = law.values(np.random.default_rng(0).standard_normal((lives, len(law.variables))))
    depth = np.minimum(law.depth(values, year), law.critical_depth)
    standing = depth < law.critical_depth
    weights = standing * technique.pod.at(depth) * np.exp(-(((size - depth) / technique.sizing.sd) ** 2) / 2)
    near = weights > 1e-9
    values = {name: value[near] for name, value in values.items()}
    failed = [law.depth(values, year + ahead) >= law.critical_depth for ahead in (1, 5)]
    return [np.average(each, weights=weights[near]) for each in failed]


def test_the_near_future_of_a_sized_crack_is_that_of_the_law(tmp_path, all_points):
    case = weld()
    found = part(advised(tmp_path, case, "period,event,outcome|4,inspection,10"))
    truth = plain_monte_carlo(case.deterioration, case.inspections["ultrasonic"], 4, 10)
    assert [found["failed_in_1_year"], found["failed_in_5_years"]] == pytest.approx(truth, rel=0.45)
    assert not found["untrusted"]


def test_advice_does_not_lean_on_a_finite_model_that_sees_no_danger(tmp_path):
    """With one year left, the finite model would save the repair."""
    result = advised(
        tmp_path, weld(horizon=5, **{"costs.failure": 4e5}), "period,event,outcome|4,inspection,8"
    )
    waiting = next(row for row in result["alternatives"] if row["option"] == "nothing")
    assert waiting["cost"] == pytest.approx(4e5 * part(result)["failed_in_1_year"] / 1.03, rel=1e-3)
    assert part(result)["action"] == "repair:renew" and 4e5 * part(result)["model_failure_ahead"][1] < 40


@pytest.mark.parametrize("seed", range(20))
def test_on_any_system_the_advice_is_allowed_and_never_clearly_dearer(tmp_path, seed):
    case = random_system(seed, horizon=4)
    rng = np.random.default_rng(seed)

    def erratic(situation):
        return rng.integers(len(situation.problem.actions), size=(len(situation), 2))

    result = advised(tmp_path, case, "period,component,event,method,outcome|2,a,inspection,look,0", erratic)
    assert [row["advised"] for row in result["alternatives"]].count(True) == 1
    assert all(row["difference"] >= -1.96 * row["difference_stderr"] - 1e-6 for row in result["alternatives"])
    limits = case.limits.by_period(4)
    for period in range(1, 5):
        work = [visit for visit in result["calendar"] if visit["period"] == period]
        repairs = sum(visit["action"].startswith("repair") for visit in work)
        used = [len(work) - repairs, repairs, sum(visit["price"] for visit in work)]
        assert (used <= limits[period - 1]).all()


@pytest.mark.parametrize(
    "limits", [{"acceptance.annual_failure_rate": 2e-3}, {"acceptance.part_failure_rate": 3e-3}]
)
def test_the_acceptance_limit_overrules_a_cheap_failure(tmp_path, limits):
    record = SIZES + "2021-06-01,A1,inspection,5"
    assert part(advised(tmp_path, hot_spots(**{"costs.failure": 1}), record))["action"] == "nothing"
    result = advised(tmp_path, hot_spots(**{"costs.failure": 1} | limits), record, episodes=100)
    assert part(result)["action"] == "repair" and result["acceptance"]["within_limits"]
    for each in result["reliability"]:
        assert max(each["plan"]["annual"]) <= 1.05 * (each["limit"] or 1)


def test_a_limit_on_a_component_holds_under_the_law(tmp_path):
    case = weld(**{"costs.failure": 1, "acceptance.annual_failure_rate": 1e-3})
    result = advised(tmp_path, case, "period,event,outcome|4,inspection,10", episodes=200)
    assert part(result)["action"] == "repair:renew" and "meet" in result["headline"][-1]


def test_a_limit_that_nothing_meets_is_said_to_be_so(tmp_path):
    case = riskplan.load_case("imprl-4-of-4", {"horizon": 5, "acceptance.annual_failure_rate": 1e-6})
    assert "No plan that was tried meets" in advised(tmp_path, case, SIZES)["headline"][-1]


def test_expected_losses_are_not_called_a_probability(tmp_path):
    result = advised(tmp_path, hot_spots(), SIZES + "9,A1,inspection,25|9,A2,inspection,25")
    assert result["system_failure_ahead"][0] == pytest.approx(2)
    assert result["risk_measure"] == result["reliability"][0]["measure"] == "expected losses"
    assert set(result["reliability"][0]["plan"]["beta"]) == {None}
    titles = [table.title for table in result._layout.tables() if table.name in ("system", "reliability")]
    assert len(titles) == 2 and not any("probab" in title for title in titles)


def test_a_row_that_would_explain_a_deep_crack_away_is_not_relied_on(tmp_path):
    result = advised(tmp_path, weld(), "period,event,outcome|4,inspection,12|5,inspection,1")
    assert [each["row"] for each in result["surprises"] if each["passed_over"]] == [3]
    assert part(result)["failed_in_1_year"] > 0.1 and part(result)["action"] == "repair:renew"


@pytest.mark.parametrize("timing", ["staged", "single-step", "act-then-grow"])
def test_the_law_and_the_finite_model_count_time_alike(tmp_path, timing):
    """A year's slip would change a young part's failure probability several times over."""
    spots = [{"name": "A1", "fdf": 0.4}, {"name": "A2", "fdf": 0.4, "installed": 2018}]
    case = hot_spots(horizon=10, **{"system.timing": timing, "system.components": spots})
    for each in advised(tmp_path, case, SIZES + "2,A1,inspection,none|4,A1,repair,", now=6)["components"]:
        assert each["failure_ahead"][1:3] == pytest.approx(each["model_failure_ahead"][1:3], rel=0.3)


def test_no_reported_figure_comes_from_the_episodes_that_chose(tmp_path, monkeypatch):
    def spoilt(*arguments):
        future = simulate_option(*arguments)
        return future if arguments[-1] is Stream.REPORT else dataclasses.replace(future, cost=-future.cost)

    def costs():
        result = advised(tmp_path, weld(horizon=5), "period,event,outcome|2,inspection,0", workers=1)
        return {row["option"]: row["cost"] for row in result["alternatives"]}

    honest = costs()
    monkeypatch.setattr("riskplan.studies.advice.ahead.choice.simulate_option", spoilt)
    misled = costs()
    assert misled == honest and next(iter(misled)) != next(iter(honest))
