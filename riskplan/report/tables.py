"""The tables of each kind of result."""

from typing import Any

from riskplan.report.cells import cost_parts, interval, only, percent, sparkline
from riskplan.report.table import Table, shown
from riskplan.studies.results import Data


def _comparison(data: Data) -> list[Table]:
    results, physical = sorted(data["results"], key=lambda row: row["cost"]), data["truth"] == "physics"
    split, rows, display, details = cost_parts(results), [], [], []
    for row in results:
        figures = only(row, "cost", "stderr", "exact") | row["breakdown"]
        figures |= only(
            row, "saving", "saving_stderr", "floor", "gap", "model_cost", "physics_cost", "physics_stderr"
        )
        figures |= only(
            row,
            "annual_failure_rate",
            "acceptable",
            "episodes",
            "plan_seconds",
            "evaluate_seconds",
            "parameters",
        )
        rows.append({"planner": row["label"]} | figures)
        other = {}
        if "model_cost" in row:
            side = "model" if physical else "physics"
            other = {f"on {side}": interval(row[f"{side}_cost"], row[f"{side}_stderr"])}
        saving = (
            percent(row.get("saving"), row.get("saving_stderr", 0))
            if row["label"] != data["best_heuristic"]
            else None
        )
        limit = None if row["acceptable"] is None else "met" if row["acceptable"] else "BROKEN"
        display.append(
            {"planner": row["label"], "cost": interval(row["cost"], row["stderr"], " exact" * row["exact"])}
            | other
            | split(row)
            | {"saving": saving, "gap": percent(row["gap"]), "limit": limit}
            | {"time": f"{row['plan_seconds'] + row['evaluate_seconds']:.1f} s"}
        )
        learning = row["curves"].get("learning")
        details.append(
            {
                "planner": row["label"],
                "parameters": row["parameters"],
                "stopped": None if row["stopped"] == "finished" else row["stopped"],
            }
            | {"costs by seed": row.get("seed_costs"), "learning": sparkline(learning) if learning else None}
        )
    notes = [
        f"Expected cost{' on the physics' * physical}{' in ' + data['unit'] if data['unit'] else ''}, "
        "with 95% intervals."
    ]
    if data["best_heuristic"] and len(results) > 1:
        notes[0] += f" Savings are over the best heuristic, {data['best_heuristic']}."
    if data["floor"] is not None:
        notes.append(
            f"Proven floor: no plan costs less than {data['floor']:.5g}. "
            "The gap is the most that a plan could still save."
        )
    periods = [
        {"planner": row["label"], "period": t + 1}
        | {name: values[t] for name, values in row["by_period"].items()}
        | {"reliability_index": beta}
        for row in results
        for t, beta in enumerate(row["reliability_index"])
    ]
    return [
        Table("comparison", "Expected cost", rows, display, notes),
        Table("plans", "Plans", [each for each in details if any(list(each.values())[1:])]),
        Table("periods", "Expected events in each period", periods, brief=False),
    ]


def _advice(data: Data) -> list[Table]:
    state = (
        "failed",
        "expected_depth",
        "depth_95",
        "updated_fdf",
        "importance",
        "failed_in_1_year",
        "failed_in_5_years",
        "failed_by_end",
    )
    components = sorted(
        data["components"], key=lambda row: (row["action"] == "nothing", -row["failed_in_5_years"])
    )
    actions = [only(row, "name", "action", "next_inspection") for row in components]
    options = [
        {"option": row["option"], "cost": interval(row["cost"], row["stderr"], "")}
        | {
            "more than advised": None
            if row["advised"]
            else interval(row["difference"], row["difference_stderr"], "")
        }
        for row in data["alternatives"]
    ]
    ahead = [
        {"period": t, "system_failure": p}
        for t, p in enumerate(data.get("system_failure_ahead", []), data["period"])
    ]
    return [
        Table(
            "advice",
            f"What to do in period {data['period']}",
            actions,
            [row | {"next_inspection": row["next_inspection"] or "none"} for row in actions],
            [
                f"The policy is {data['planner'] or 'your own'}. "
                "The next inspection is the period that it chooses if nothing is found."
            ],
        ),
        Table(
            "condition",
            "Condition, and probability of failure if nothing is done",
            [only(row, "name", *state) for row in components],
        ),
        Table(
            "alternatives",
            "Expected cost from now on",
            data["alternatives"],
            options,
            [
                "In today's money, with 95% intervals. After its first step, "
                "each option but the last follows the policy."
            ],
        ),
        Table("system", f"System failure probability ({data.get('system_risk')})", ahead, brief=False),
        Table(
            "record",
            "The record as read",
            [row | {"component": data["components"][row["component"]]["name"]} for row in data["history"]],
            brief=False,
        ),
    ]


def _pivot(rows: list[Data], index: str) -> list[Data]:
    table: dict[Any, Data] = {}
    for row in rows:
        table.setdefault(row[index], {index: row[index]})[f"FDF {row['fdf']:g}" if row["fdf"] else "EVSI"] = (
            round(row["evsi"], 6)
        )
    return [
        each | {"EVPI": round(next(row["evpi"] for row in rows if row[index] == key), 6)}
        for key, each in table.items()
    ]


def _information(data: Data) -> list[Table]:
    if "values" in data:
        display = [
            {"information": row["information"], "value": interval(row["value"], row["stderr"], "")}
            | {side: f"{shown(row[f'cost_{side}'])} ({row[f'best_{side}']})" for side in ("without", "with")}
            for row in data["values"]
        ]
        return [
            Table(
                "values",
                "Value of information",
                data["values"],
                display,
                ["Each value is the cost of the best plan without the information, less that with it."],
            )
        ]
    target, period = data["target"], data["period"]
    best = [{"best": "coverage"} | data["best_coverage"], {"best": "indicator"} | data["best_indicator"]]
    return [
        Table(
            "outcomes",
            f"What outcomes at other hot spots in period {period} mean for {target}",
            data["outcomes"],
        ),
        Table(
            "by-year",
            f"EVSI for {target} of one inspection elsewhere, by the FDF inspected",
            data["by_year"],
            _pivot(data["by_year"], "period"),
        ),
        Table(
            "by-count",
            f"EVSI for {target} by the number inspected in period {period}",
            data["by_count"],
            _pivot(data["by_count"], "inspected"),
        ),
        Table(
            "best",
            "The best coverage, and the best indicator hot spot, for the whole group",
            best,
            notes=[
                "The cost of an indicator is one inspection and its campaign; installing it is not included."
            ],
        ),
        Table("coverage", "Inspection coverage", data["coverage"], brief=False),
        Table("indicator", "Indicator hot spots", data["indicator"], brief=False),
    ]


def _reproduction(data: Data) -> list[Table]:
    tables = []
    for paper in data["papers"]:
        rows = [
            only(row, "row", "case", "spec", "paper", "cost", "stderr", "difference", "parameters")
            for row in paper["rows"]
        ]
        display = [
            only(row, "row", "paper")
            | {
                "ours": interval(row["cost"], row["stderr"]),
                "difference": percent(row["difference"], sign="+"),
                "plan": f"{row['planner']} {shown(row['parameters'])}",
            }
            for row in paper["rows"]
        ]
        tables.append(Table(paper["name"], paper["title"], rows, display, paper["notes"]))
        for grid in paper["grids"]:
            findings, split = grid["findings"], cost_parts(grid["findings"])
            rows = [
                only(row, "strategy", "parameters", "cost", "stderr") | row["breakdown"] for row in findings
            ]
            display = [
                only(row, "strategy")
                | only(row["parameters"], "interval", "threshold", "count")
                | {"cost": interval(row["cost"], row["stderr"])}
                | split(row)
                for row in findings
            ]
            notes = [
                *paper["notes"],
                "At the paper's best strategy we find that η = 1 saves "
                f"{percent(grid['saving'], grid['saving_stderr'])}.",
                f"Our best are those of {len(grid['points'])} strategies on {grid['histories']} "
                "histories each, then measured on fresh ones.",
                f"Assumed: {'; '.join(grid['assumed'])}.",
            ]
            tables.append(Table(f"{grid['case']}-findings", paper["title"], rows, display, notes))
            tables.append(
                Table(
                    f"{grid['case']}-grid",
                    f"The strategy grid of {grid['case']}",
                    grid["points"],
                    brief=False,
                )
            )
    return tables


def _study(data: Data) -> list[Table]:
    place = ("case", *data["study"]["vary"], "planner", "seed")
    display = [
        only(row, *place)
        | {"cost": None if row["error"] else interval(row["cost"], row["stderr"])}
        | only(row, "acceptable", "error")
        for row in data["rows"]
    ]
    return [Table("study", "Expected cost of each cell", data["rows"], display)]


_BY_KIND = {
    "compare": _comparison,
    "advise": _advice,
    "voi": _information,
    "reproduce": _reproduction,
    "study": _study,
}


def tables_of(data: Data) -> list[Table]:
    return [table for table in _BY_KIND[data["kind"]](data) if table.rows]


def remarks_of(data: Data) -> list[tuple[str, str]]:
    """("warning" or "note", text)"""
    remarks = [
        ("warning", f"{row['label']}: {text}") for row in data.get("results", []) for text in row["warnings"]
    ]
    remarks += [("note", text) for text in data.get("notes", [])]
    if data.get("assumed"):
        remarks.append(("note", f"Assumed in this case: {'; '.join(data['assumed'])}."))
    if data["kind"] == "study":
        summary = f"{data['computed']} cells computed, {data['reused']} reused, {data['failed']} failed."
        remarks.append(("warning" if data["failed"] else "note", summary))
    return remarks
