"""Our figure beside each row of a paper's tables. The rows are data, in configs/papers."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from riskplan import parallel
from riskplan.baselines.campaign import CampaignRule
from riskplan.chance import Stream
from riskplan.errors import InputError, suggestion
from riskplan.evaluation.montecarlo import evaluate_policy, group_size, simulate_together
from riskplan.evaluation.statistics import saving
from riskplan.evaluation.tally import Tally
from riskplan.evaluation.tuning import Parameters, grid, listed_values
from riskplan.formats.case_file import load_case
from riskplan.formats.yaml_file import read_yaml
from riskplan.model.problem import Problem
from riskplan.model.problems.build import build, described
from riskplan.registration import configs_folder
from riskplan.studies.compare import Settings, compared
from riskplan.studies.reproduction import GridFinding, Paper, PaperRow, Reproduction, StrategyGrid
from riskplan.studies.results import Data, Progress, heading
from riskplan.studies.running import one_thread

_PARTS = ("rows", "grids")
_JOBS_AT_A_TIME = 8  # Progress is told between such rounds.
_FRESH_HISTORIES = 10  # For each history of a grid.


def papers() -> dict[str, Data]:
    return {path.stem: read_yaml(path).data for path in sorted((configs_folder() / "papers").glob("*.yaml"))}


def _selected(names: Sequence[str]) -> dict[str, Data]:
    """A name is a paper, or a case that a paper's rows use."""
    known = papers()
    paper_of_case = {
        entry["case"]: name
        for name, paper in known.items()
        for part in _PARTS
        for entry in paper.get(part, [])
    }
    chosen = {}
    for name in names or known:
        if name not in known and name not in paper_of_case:
            raise InputError(
                f"nothing to reproduce for '{name}'; {suggestion(name, [*known, *paper_of_case])}"
            )
        paper = known[paper_of_case.get(name, name)]
        chosen[name] = paper | {
            part: [entry for entry in paper.get(part, []) if name in known or entry["case"] == name]
            for part in _PARTS
        }
    return chosen


def reproduce(
    names: Sequence[str], overrides: Mapping[str, Any], settings: Settings, progress: Progress
) -> Reproduction:
    chosen = _selected(names)
    problems: dict[tuple[str, str], Problem] = {}

    def problem_of(entry: Data) -> Problem:
        changes = entry.get("changes", {}) | dict(overrides)
        if (key := (entry["case"], str(changes))) not in problems:
            problems[key] = build(load_case(entry["case"], changes))
        return problems[key]

    # A change that one of the cases refuses is reported before any work is done.
    entries = [entry for paper in chosen.values() for part in _PARTS for entry in paper[part]]
    resolved = {entry["case"]: described(problem_of(entry).case) for entry in entries}
    results = []
    for name, paper in chosen.items():
        rows = []
        for done, row in enumerate(paper["rows"]):
            progress(name, done / len(paper["rows"]), f"{row['case']}, {row['spec']}")
            episodes = settings.episodes or paper.get("episodes")
            rows.append(_beside(problem_of(row), row, dataclasses.replace(settings, episodes=episodes)))
        grids = [_strategy_grid(problem_of(each), each, settings, progress) for each in paper["grids"]]
        progress(name, 1, "")
        results.append(
            Paper(name=name, title=paper["title"], notes=paper.get("notes", []), rows=rows, grids=grids)
        )
    notes = (
        [f"With {', '.join(overrides)} changed, these are no longer the papers' cases."] if overrides else []
    )
    return Reproduction(
        **heading("reproduce", None, settings.seed), papers=results, resolved_cases=resolved, notes=notes
    )


def _beside(problem: Problem, row: Data, settings: Settings) -> PaperRow:
    (ours,) = compared(problem, [row["spec"]], dataclasses.replace(settings, floor=False)).comparison.results
    return PaperRow(
        **row,
        planner=ours.planner,
        parameters=ours.parameters,
        cost=ours.cost,
        stderr=ours.stderr,
        exact=ours.exact,
        breakdown=ours.breakdown,
        difference=ours.cost / row["paper"] - 1,
    )


def _grid_points(
    problem: Problem, candidates: list[Parameters], histories: int, seed: int, progress: Progress
) -> list[Data]:
    def scored(group: list[Parameters]) -> list[Data]:
        tallies = [Tally(problem) for _ in group]
        simulate_together(
            problem, [CampaignRule(**each) for each in group], histories, seed, Stream.TUNE, tallies
        )
        estimates = (tally.estimate() for tally in tallies)
        return [
            each | {"cost": float(estimate.by_category.sum()), "stderr": estimate.stderr}
            for each, estimate in zip(group, estimates, strict=True)
        ]

    size = group_size(problem, CampaignRule(**candidates[0]), histories)
    groups = [candidates[start : start + size] for start in range(0, len(candidates), size)]
    points: list[Data] = []
    with parallel.Workers(scored) as workers:
        for start in range(0, len(groups), _JOBS_AT_A_TIME):
            points += [
                point for part in workers.map(groups[start : start + _JOBS_AT_A_TIME]) for point in part
            ]
            progress(problem.name, len(points) / len(candidates), "strategy grid")
    return points


def _strategy_grid(problem: Problem, paper: Data, settings: Settings, progress: Progress) -> StrategyGrid:
    """A case's own `tuning` lists take the place of the paper's ranges."""
    histories = settings.episodes or paper["histories"]
    candidates = grid(paper["ranges"] | listed_values(problem, "campaign", {}))
    strategies = {
        "the paper's best, η = 0": paper["best"] | {"eta": 0},
        "the same, η = 1": paper["best"] | {"eta": 1},
    }
    with one_thread():
        points = _grid_points(problem, candidates, histories, settings.seed, progress)
        for eta in (0, 1):
            if own := [place for place, point in enumerate(points) if point["eta"] == eta]:
                strategies[f"our best, η = {eta}"] = candidates[
                    min(own, key=lambda place: points[place]["cost"])
                ]
        results = [
            evaluate_policy(problem, CampaignRule(**each), _FRESH_HISTORIES * histories, settings.seed)
            for each in strategies.values()
        ]
    findings = [
        GridFinding(
            strategy=name,
            parameters=chosen,
            cost=result.cost,
            stderr=result.stderr,
            breakdown=result.breakdown,
        )
        for (name, chosen), result in zip(strategies.items(), results, strict=True)
    ]
    saved, saved_stderr = saving(results[1], results[0])
    return StrategyGrid(
        case=paper["case"],
        histories=histories,
        best=paper["best"],
        points=points,
        findings=findings,
        assumed=described(problem.case)["assumed"],
        saving=saved,
        saving_stderr=saved_stderr,
    )
