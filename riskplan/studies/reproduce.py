"""Our figure beside each row of a paper's tables. The rows are data, in configs/papers."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from riskplan.baselines.campaign import CampaignRule
from riskplan.chance import Stream
from riskplan.errors import InputError, suggestion
from riskplan.evaluation.montecarlo import evaluate_policy
from riskplan.evaluation.statistics import paired_stderr
from riskplan.evaluation.tuning import grid, tuning_ranges
from riskplan.formats.case_file import load_case
from riskplan.formats.yaml_file import read_yaml
from riskplan.model.build import Model, build, case_in, described
from riskplan.registration import configs_folder
from riskplan.studies.compare import Settings, compare
from riskplan.studies.results import Data, Progress, heading
from riskplan.studies.running import one_thread


def papers() -> dict[str, Data]:
    return {path.stem: read_yaml(path).data for path in sorted((configs_folder() / "papers").glob("*.yaml"))}


def _selected(names: Sequence[str]) -> dict[str, Data]:
    """A name is a paper, or a case that a paper's rows use."""
    known, chosen = papers(), {}
    cases = {
        row["case"]: name
        for name, paper in known.items()
        for row in [*paper.get("rows", []), *paper.get("grids", [])]
    }
    for name in names or known:
        if name not in known and name not in cases:
            raise InputError(f"nothing to reproduce for '{name}'; {suggestion(name, [*known, *cases])}")
        paper = known[cases.get(name, name)]
        chosen[name] = paper | {
            part: [row for row in paper.get(part, []) if name in known or row["case"] == name]
            for part in ("rows", "grids")
        }
    return chosen


def reproduce(
    names: Sequence[str], overrides: Mapping[str, Any], settings: Settings, progress: Progress
) -> Data:
    chosen = _selected(names)
    used = dict.fromkeys(
        row["case"] for paper in chosen.values() for row in [*paper["rows"], *paper["grids"]]
    )
    cases = {name: load_case(name, overrides) for name in used}
    models, results = {name: build(case) for name, case in cases.items()}, []
    for name, paper in chosen.items():
        rows = []
        for done, row in enumerate(paper["rows"]):
            progress(name, done / len(paper["rows"]), f"{row['case']}, {row['spec']}")
            ours = compare(
                models[row["case"]],
                [row["spec"]],
                Settings(settings.episodes, settings.seed, settings.budget, floor=False),
            )[0]["results"][0]
            figures = {
                key: ours[key] for key in ("planner", "parameters", "cost", "stderr", "exact", "breakdown")
            }
            rows.append(row | figures | {"difference": ours["cost"] / row["paper"] - 1})
        grids = [
            each | _campaign_grid(models[each["case"]], each, settings, progress) for each in paper["grids"]
        ]
        progress(name, 1, "")
        results.append(
            {
                "name": name,
                "title": paper["title"],
                "notes": paper.get("notes", []),
                "rows": rows,
                "grids": grids,
            }
        )
    notes = (
        [f"With {', '.join(overrides)} changed, these are no longer the papers' cases."] if overrides else []
    )
    resolved = {name: described(case) for name, case in cases.items()}
    return heading("reproduce", None, settings.seed) | {
        "papers": results,
        "resolved_cases": resolved,
        "notes": notes,
    }


def _campaign_grid(model: Model, paper: Data, settings: Settings, progress: Progress) -> Data:
    """Every strategy of the grid on the same histories. The findings are then measured on fresh ones."""
    points, histories = [], settings.episodes or paper["histories"]
    candidates = grid(tuning_ranges(model, "campaign", {}, {}))
    with one_thread():
        for done, chosen in enumerate(candidates):
            progress(model.name, done / len(candidates), "strategy grid")
            result = evaluate_policy(model, CampaignRule(**chosen), histories, settings.seed, Stream.TUNE)
            points.append(chosen | {"cost": result.cost, "stderr": result.stderr})

        def best(eta: float) -> Data:
            return candidates[
                int(np.argmin([point["cost"] if point["eta"] == eta else np.inf for point in points]))
            ]

        strategies = {
            "the paper's best, η = 0": paper["best"] | {"eta": 0},
            "the same, η = 1": paper["best"] | {"eta": 1},
            "our best, η = 0": best(0),
            "our best, η = 1": best(1),
        }
        results = [
            evaluate_policy(model, CampaignRule(**each), 20 * histories, settings.seed)
            for each in strategies.values()
        ]
    findings = [
        {
            "strategy": name,
            "parameters": chosen,
            "cost": result.cost,
            "stderr": result.stderr,
            "breakdown": result.breakdown,
        }
        for (name, chosen), result in zip(strategies.items(), results, strict=True)
    ]
    saving = {
        "saving": 1 - results[1].cost / results[0].cost,
        "saving_stderr": paired_stderr(results[0], results[1]) / results[0].cost,
    }
    return {
        "histories": histories,
        "points": points,
        "findings": findings,
        "assumed": described(case_in(model))["assumed"],
    } | saving
