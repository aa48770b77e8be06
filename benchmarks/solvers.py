"""The point-based solvers and their floors: on single components, and on general POMDPs beside SARSOP."""

import itertools
import re
import subprocess
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from functools import reduce
from pathlib import Path
from typing import NamedTuple

import numpy as np

import riskplan
from benchmarks.measure import Figure, cost_of, selected

SARSOP_SECONDS = 30
_SARSOP_ROW = re.compile(r"^ *[0-9.e+-]+ +[0-9]+ +[0-9]+ +(-?[0-9.e+-]+) +(-?[0-9.e+-]+) ", re.MULTILINE)
_WELD = Path(__file__).parents[1] / "configs" / "templates" / "component.yaml"
_SIZING = {"inspections.ultrasonic.sizing": {"sd": 0.5, "bins": 16, "first_edge": 1, "last_edge": 19}}
_MOST_GAPS = {
    "fatigue-element": 0.1,
    "fatigue-element-full": 1,
    "wind-component": 5,
    "wind-component-monitored": 8,
    "weld": 10,
}


class Bounds(NamedTuple):
    floor: float
    ceiling: float


# From earlier runs of the C++ solver for 30 s on one core, as costs. They stand in without --sarsop.
RECORDED = {
    "flat-2-of-4": Bounds(113.5, 143.4),
    "Hallway": Bounds(-1.2097, -0.9868),
    "Hallway2": Bounds(-0.9092, -0.3352),
    "TagAvoid": Bounds(1.7040, 6.2516),
}


def _bounds(plan: riskplan.Plan) -> Bounds:
    return Bounds(plan.floor, plan.curves["bounds"][-1]["ceiling"])


def components(options: Namespace) -> Iterator[Figure]:
    """`pbvi` with the floor that a comparison adds, and `hsvi` with a minute."""
    for name in selected(_MOST_GAPS, options):
        case = riskplan.load_case(_WELD, _SIZING) if name == "weld" else name
        for spec, budget in (("pbvi", None), ("hsvi", 60)):
            result = riskplan.compare(case, [spec], budget=budget, episodes=40_000)
            (row,) = result["results"]
            ceiling = row["curves"]["bounds"][-1]["ceiling"]
            yield Figure(
                f"{name}, {spec}, certified gap in %",
                100 * (1 - row["floor"] / ceiling),
                at_most=_MOST_GAPS[name] if spec == "hsvi" else None,
                detail=f"floor {row['floor']:.5g}, ceiling {ceiling:.5g}, cost {cost_of(row)}, "
                f"{row['plan_seconds']:.1f} s",
            )
    for name in selected(["fatigue-element-full on the physics"], options):
        result = riskplan.compare("fatigue-element-full", ["pbvi"], truth="physics", episodes=4_000_000)
        (row,) = result["results"]
        detail = f"± {row['stderr']:.2g}; on the model {row['model_cost']:.4g}"
        yield Figure(f"{name}, pbvi", row["cost"], at_most=23.6, detail=detail)


def write_flat(path: Path) -> None:
    """`imprl-2-of-4` with 81 states, actions and outcomes. An uninspected part shows uniform noise."""
    parts = [_tables(*values) for values in _IMPRL_PARTS]
    start = reduce(np.kron, [np.array([0.6, 0.4, 0])] * 4)
    standing = (np.array(list(itertools.product(range(3), repeat=4))) < 2).sum(axis=1)
    downtime = np.where(standing < 2, 750, 0)
    lines = ["discount: 0.8", "values: cost", "states: 81", "actions: 81", "observations: 81"]
    lines.append("start: " + " ".join(f"{share:.12g}" for share in start))
    for action, work in enumerate(itertools.product(*parts)):
        transitions, observations, prices = zip(*work, strict=True)
        for key, matrices in (("T", transitions), ("O", observations)):
            lines.append(f"{key}: {action}")
            lines += [" ".join(f"{share:.12g}" for share in row) for row in reduce(np.kron, matrices)]
        campaign = 4 if any(prices) else 0
        costs = campaign + sum(prices) + downtime
        lines += [f"R: {action} : {state} : * : * {cost}" for state, cost in enumerate(costs)]
    path.write_text("\n".join(lines) + "\n")


# Bhustali & Andriotis, as the arguments of `_tables`.
_IMPRL_PARTS = [
    (0.18, 0.13, 0.95, 0.8, 0.95, 50, 5),
    (0.28, 0.22, 0.9, 0.85, 0.9, 30, 3),
    (0.21, 0.15, 0.98, 0.9, 0.98, 80, 8),
    (0.28, 0.22, 1, 0.9, 1, 90, 4),
]


def _tables(
    wear: float, fail: float, success: float, accuracy: float, sure: float, replacing: int, inspecting: int
) -> list[tuple[np.ndarray, np.ndarray, int]]:
    """Transitions, observations and price for doing nothing, replacing and inspecting."""
    growth = np.array([[1 - wear, wear, 0], [0, 1 - fail, fail], [0, 0, 1]])
    replaced = (1 - success) * growth + success * growth[0]
    error = 1 - accuracy
    seen = np.array([[accuracy, error, 0], [error / 2, accuracy, error / 2], [0, 1 - sure, sure]])
    noise = np.full((3, 3), 1 / 3)
    return [(growth, noise, 0), (replaced, noise, replacing), (growth, seen, inspecting)]


def _run_sarsop(executable: Path, model: Path) -> Bounds:
    with tempfile.TemporaryDirectory() as folder:
        command = [executable, model, "--timeout", str(SARSOP_SECONDS), "--output", Path(folder) / "policy"]
        output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    least_reward, most_reward = map(float, _SARSOP_ROW.findall(output)[-1])
    return Bounds(-most_reward, -least_reward)


def _beside_sarsop(name: str, path: Path, options: Namespace) -> Iterator[Figure]:
    theirs = _run_sarsop(options.sarsop, path) if options.sarsop else RECORDED[name]
    source = "SARSOP, run now" if options.sarsop else "SARSOP, as recorded"
    case = riskplan.load_case(path)
    if name == "flat-2-of-4":
        plan = riskplan.plan(case, "pbvi", budget=5)
        score = riskplan.evaluate(case, plan, episodes=4000, exact=False)
        detail = f"simulated {score.cost:.5g} ± {score.stderr:.2g}, {plan.seconds:.1f} s"
        yield Figure(
            f"{name}, pbvi's ceiling", _bounds(plan).ceiling, at_most=1.02 * theirs.ceiling, detail=detail
        )
    plan = riskplan.plan(case, "hsvi", budget=SARSOP_SECONDS)
    score = riskplan.evaluate(case, plan, episodes=2000, exact=False)
    detail = f"simulated {score.cost:.5g} ± {score.stderr:.2g}, {plan.seconds:.1f} s"
    yield Figure(f"{name}, hsvi's ceiling", _bounds(plan).ceiling, at_most=theirs.ceiling, detail=detail)
    yield Figure(f"{name}, hsvi's floor", _bounds(plan).floor, at_least=theirs.floor, detail=source)


def sarsop(options: Namespace) -> Iterator[Figure]:
    """Both solvers are judged by their proven bounds on the cost. Loading the file is left out."""
    for name in selected(RECORDED, options):
        if name == "flat-2-of-4":
            with tempfile.TemporaryDirectory() as folder:
                write_flat(path := Path(folder) / f"{name}.pomdp")
                yield from _beside_sarsop(name, path, options)
        elif options.pomdp_files:
            yield from _beside_sarsop(name, options.pomdp_files / f"{name}.pomdp", options)
        else:
            print(f"  skipped {name}: give --pomdp-files")


SUITES = {"components": components, "sarsop": sarsop}
PATHS = {
    "--sarsop": "SARSOP's pomdpsol executable",
    "--pomdp-files": "a folder with Hallway, Hallway2 and TagAvoid.pomdp",
}
