"""The cells of a study. Each has a key, which is a hash of all that its result depends on."""

import itertools
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from riskplan import parallel
from riskplan.envs.simulator import TRUTHS, World
from riskplan.errors import InputError
from riskplan.evaluation.planning import PLANNERS, find_planner
from riskplan.formats.case_file import load_case
from riskplan.formats.planner_spec import parse_spec
from riskplan.formats.study_file import Study
from riskplan.model.problems.build import AnyCase, build, fingerprint
from riskplan.model.problems.custom import is_problem_name
from riskplan.provenance import digest, is_reusable, own_code, stable_part
from riskplan.registration import built_in_cases
from riskplan.storage import as_json
from riskplan.studies.compare import compared
from riskplan.studies.scoring import Settings
from riskplan.studies.sweep.plug_ins import PlugIns

MAX_CELLS = 100_000


@dataclass(frozen=True, eq=False)
class Job:
    """Holds all that a worker needs, which then reads no file of the study's."""

    case: AnyCase
    spec: str
    settings: Settings
    plug_ins: PlugIns | None  # None where all the code is ours.
    code: str  # The caller's riskplan.
    truth: AnyCase | None = None

    def __call__(self) -> dict[str, Any]:
        if is_reusable(self.code) and self.code != own_code():
            raise InputError(
                "the worker runs another riskplan than the caller; install the same, and restart it"
            )
        if self.plug_ins:
            self.plug_ins.install()
        with parallel.using(1):
            truth = build(self.truth) if self.truth else None
            return compared(build(self.case), [self.spec], self.settings, truth=truth).comparison.as_data()


@dataclass(frozen=True, eq=False)
class Cell:
    case: str
    varied: dict[str, Any]
    planner: str
    seed: int
    key: str
    reusable: bool  # False if it rests on code that is not ours, which may have changed.
    job: Job | None
    fault: str | None  # Why there is no job.


def cells_of(study: Study, path: Path, overrides: Mapping[str, Any]) -> list[Cell]:
    sizes = [len(study.cases), len(study.planners), len(study.seeds), *map(len, study.vary.values())]
    if math.prod(sizes) > MAX_CELLS:
        raise InputError(f"{path}: has {math.prod(sizes)} cells, and the limit is {MAX_CELLS}; split it")
    planners = {spec: _checked_planner(spec, path) for spec in study.planners}
    own_planners = set(PLANNERS.registered())
    if any(find_planner(name).heuristic for name in own_planners):
        own_planners.add("auto")  # It races them.
    plug_ins = PlugIns.registered()
    world, truth, true_content = _truth(study, path)
    cells = []
    for name, values in itertools.product(study.cases, itertools.product(*study.vary.values())):
        varied = dict(zip(study.vary, values, strict=True))
        case, content, fault = _loaded(name, study.set | varied | dict(overrides), path.parent)
        for (spec, (planner, given)), seed in itertools.product(planners.items(), study.seeds):
            settings = Settings(study.episodes, seed, study.budget, world, floor=False)
            inputs = [content, planner, given, seed, study.episodes, study.budget, true_content]
            key = digest(as_json([own_code(), *inputs]))
            ours = is_reusable(key) and planner not in own_planners
            job = Job(case, spec, settings, None if ours else plug_ins, own_code(), truth) if case else None
            cells.append(Cell(name, varied, spec, seed, stable_part(key), ours, job, fault))
    if all(cell.fault for cell in cells):
        raise InputError(f"{path}: {cells[-1].fault}")
    return cells


def _truth(study: Study, path: Path) -> tuple[World, AnyCase | None, str]:
    """The world, the true case if there is one, and what tells it from others. Nothing varies it."""
    if study.truth in TRUTHS:
        return World(truth=study.truth), None, study.truth
    case, content, fault = _loaded(study.truth, {}, path.parent)
    if fault:
        raise InputError(f"{path}: truth is {', '.join(TRUTHS)} or a case: {fault}")
    return World(), case, content


def _checked_planner(spec: str, path: Path) -> tuple[str, dict[str, Any]]:
    try:
        name, given = parse_spec(spec)
        find_planner(name).validated(name, given)
    except InputError as error:
        raise InputError(f"{path}: planners: {error}") from error
    return name, given


def _loaded(name: str, overrides: dict[str, Any], folder: Path) -> tuple[AnyCase | None, str, str | None]:
    """The case and its fingerprint, or else its fault, which names files as the study does."""
    try:
        named = name in built_in_cases() or is_problem_name(name)
        case = load_case(name if named else folder / name, overrides, folder)
        return case, fingerprint(case), None
    except InputError as error:
        return None, "", str(error).replace(f"{folder.absolute()}{os.sep}", "")
