"""Time and memory."""

import statistics
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Figure, cost_of, run

STUDY = """
cases: [wind-component]
vary: {costs.failure: [200, 300, 400, 500]}
planners: [pbvi]
seeds: [0, 1, 2, 3, 4, 5]
"""


def commands(options: Namespace) -> Iterator[Figure]:
    yield Figure("riskplan --help, s", statistics.median(run("--help")[0] for _ in range(7)), at_most=0.5)
    row = run("compare", "fatigue-element", "-p", "exhaustive", "--json")[2]["results"][0]
    yield Figure("exhaustive search of 2^15 schedules, s", row["plan_seconds"], at_most=0.5)
    with tempfile.TemporaryDirectory() as folder:
        seconds, megabytes, data = run(
            "compare", "wind-component", "--json", RISKPLAN_CACHE=folder, NUMBA_CACHE_DIR=folder
        )
        best = sorted(data["results"], key=lambda row: row["cost"])[:2]
        yield Figure(
            "compare wind-component, nothing cached, s",
            seconds,
            at_most=30,
            detail="; ".join(f"{r['planner']} {cost_of(r)}" for r in best),
        )
        yield Figure("the same, MB", megabytes, at_most=1024)
        seconds = run("compare", "wind-component", RISKPLAN_CACHE=folder, NUMBA_CACHE_DIR=folder)[0]
        yield Figure("the same again, s", seconds, at_most=15)
        asset, policy = Path(__file__).parents[1] / "examples" / "asset", Path(folder) / "policy"
        (Path(folder) / "log.csv").write_text("period,event,outcome\n12,inspection,1\n")
        for case, record in (
            (asset / "platform.yaml", asset / "record.csv"),
            ("wind-component", Path(folder) / "log.csv"),
        ):
            run("train", case, "--out", policy, "--budget", 8, "--episodes", 100)
            yield Figure(
                f"advise {Path(case).name} with a saved policy, s",
                run("advise", case, "--history", record, "--policy", policy)[0],
                at_most=5,
            )


def first_run(options: Namespace) -> Iterator[Figure]:
    """With nothing compiled or cached, `auto` should plan as well as it does afterwards."""
    for case, budget in (("hotspot-group", 10), ("k-out-of-n-100", 15)):
        with tempfile.TemporaryDirectory() as folder:
            command = ("compare", case, "-p", "auto", "--budget", budget, "--json")
            runs = [run(*command, RISKPLAN_CACHE=folder, NUMBA_CACHE_DIR=folder) for _ in range(2)]
        first, second = (data["results"][0] for _, _, data in runs)
        detail = "; ".join(
            f"{cost_of(row)}, floor {row['floor']}, {seconds:.0f} s"
            for row, (seconds, _, _) in zip((first, second), runs, strict=True)
        )
        excess = 100 * (first["cost"] / second["cost"] - 1)
        yield Figure(f"{case}, the first run's cost over the second's in %", excess, 1.5, detail=detail)


def _simulated(case: str, spec: str, episodes: int, *settings: str) -> tuple[float, float]:
    overrides = [part for setting in settings for part in ("--set", setting)]
    _, megabytes, data = run(
        "compare", case, "-p", spec, "--episodes", episodes, "--budget", 0.01, "--json", *overrides
    )
    return data["results"][0]["evaluate_seconds"], megabytes


def scaling(options: Namespace) -> Iterator[Figure]:
    small, large = (
        _simulated(
            "k-out-of-n-100",
            f"campaign:interval=10,count={count}",
            20_000,
            f"system.count={count}",
            f"system.structure.k={count - 5}",
        )
        for count in (100, 1000)
    )
    yield Figure(
        "1,000 components against 100, time", large[0] / small[0], at_most=12, detail=f"{large[0]:.1f} s"
    )
    yield Figure("the same, peak memory", large[1] / small[1], at_most=10, detail=f"{large[1]:.0f} MB")
    rule = "rule-7:inspect_threshold=0.01,repair_threshold=0.03"
    plain, many, long = (
        _simulated("wind-component-monitored", rule, n, f"horizon={t}")
        for n, t in ((8192, 240), (81920, 240), (8192, 2400))
    )
    yield Figure(
        "ten times the episodes, peak memory", many[1] / plain[1], at_most=1.1, detail=f"{many[1]:.0f} MB"
    )
    yield Figure("ten times the horizon, time", long[0] / plain[0], at_most=12, detail=f"{long[0]:.1f} s")


def workers(options: Namespace) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        (study := Path(folder) / "study.yaml").write_text(STUDY)
        run("compare", "wind-component", "-p", "pbvi:rounds=1", "--episodes", 10, "--budget", 1)  # Compiles.
        one, two = (
            run("study", study, "--workers", count, "--out", Path(folder) / str(count))[0] for count in (1, 2)
        )
    yield Figure(
        "two workers against one, speed", one / two, at_least=1.7, detail=f"{one:.0f} s and {two:.0f} s"
    )


def zayas_grid(options: Namespace) -> Iterator[Figure]:
    seconds, megabytes, data = run("reproduce", "zayas-frame", "--json")
    grid = data["papers"][0]["grids"][0]
    yield Figure(f"{len(grid['points'])} strategies × {grid['histories']} histories, s", seconds, at_most=600)
    yield Figure("the largest of its three processes, MB", megabytes, at_most=4096 / 3)
    for row in grid["findings"]:
        parts = {name: round(part, 1) for name, part in row["breakdown"].items()}
        yield Figure(
            row["strategy"], row["cost"], detail=f"± {row['stderr']:.2g} {row['parameters']} {parts}"
        )


SUITES = {
    "commands": commands,
    "first-run": first_run,
    "scaling": scaling,
    "workers": workers,
    "zayas-grid": zayas_grid,
}
