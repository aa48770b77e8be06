"""The result of `compare` and `evaluate`."""

from typing import Any

from riskplan.evaluation.acceptance import Verdict
from riskplan.model.problem import RiskMeasure
from riskplan.studies.results import Findings, Heading


class LimitCheck(Findings):
    """The yearly failure rate that comes closest to its limit, or passes it furthest."""

    verdict: Verdict
    rate: float
    stderr: float
    limit: float
    part: str | None  # None for the whole.


class PlanScore(Findings):
    planner: str
    label: str
    parameters: dict[str, Any]
    cost: float
    stderr: float
    exact: bool
    floor: float | None = None
    gap: float | None = None
    breakdown: dict[str, float]
    episodes: int
    annual_failure_rate: float | None
    acceptable: bool | None  # None without a limit, and where it is too close to tell.
    acceptance: LimitCheck | None = None
    by_period: dict[str, list[float]]
    reliability_index: list[float | None]  # None where it is infinite, or has no meaning.
    riskless: list[bool] | None = None  # The periods in which it is infinite.
    plan_seconds: float
    evaluate_seconds: float
    seed: int
    stopped: str
    warnings: list[str]
    curves: dict[str, list[dict[str, Any]]]  # "tuning", "learning" or "bounds"
    seed_costs: list[float] | None = None
    saving: float | None = None
    saving_stderr: float | None = None
    # Only with the physics:
    model_cost: float | None = None
    model_stderr: float | None = None
    model_floor: float | None = None
    physics_cost: float | None = None
    physics_stderr: float | None = None


class Comparison(Heading):
    truth: str  # "model", "physics" or "case"
    true_case: dict[str, Any] | None = None  # For the record only.
    budget: float | None
    floor: float | None
    risk_measure: RiskMeasure | None = "probability"
    acceptance_limit: float | None
    best_heuristic: str | None
    results: list[PlanScore]
