"""From a planner's name and parameters to a plan."""

import contextlib
import dataclasses
import math
import numbers
import signal
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from threadpoolctl import threadpool_limits

from riskplan.errors import InputError
from riskplan.evaluation.origin import Origin
from riskplan.evaluation.planning import Context, Plan, Planner, find_planner
from riskplan.formats.planner_spec import parse_spec
from riskplan.lifeline import Flag
from riskplan.model.problem import Problem
from riskplan.planners.acceptance import planned


@dataclass(frozen=True)
class Request:
    """A planner that is known to fit its case, with checked parameters."""

    name: str
    planner: Planner
    parameters: dict[str, Any]


def request(problem: Problem, spec: str, extra: dict[str, Any] | None = None) -> Request:
    name, given = parse_spec(spec)
    planner = find_planner(name)
    if reason := planner.fits(problem):
        raise InputError(f"planner {name} cannot run on {problem.name}: {reason}")
    return Request(name, planner, planner.validated(name, given | (extra or {})))


def _is_whole(number: Any) -> bool:
    return isinstance(number, numbers.Integral) and not isinstance(number, bool)


def check_numbers(
    seed: int = 0, budget: float | None = None, episodes: int | None = None
) -> tuple[int, float | None, int | None]:
    """The three as Python's own numbers, which NumPy's are not."""
    if not _is_whole(seed) or not 0 <= int(seed) < 2**63:
        raise InputError(f"seed must be a whole number from 0 up, not {seed}")
    if budget is not None and not (isinstance(budget, numbers.Real) and 0 < float(budget) < math.inf):
        raise InputError(f"budget must be a positive number of seconds, not {budget}")
    if episodes is not None and (not _is_whole(episodes) or episodes < 2):
        raise InputError(f"episodes must be a whole number from 2 up, not {episodes}")
    return (
        int(seed),
        None if budget is None else float(budget),
        None if episodes is None else int(episodes),
    )


def one_thread() -> Any:
    """The matrices here are too small for threads, and sums must not depend on how many there are."""
    return threadpool_limits(1)


class _Interrupt(Flag):
    """Whether Ctrl-C was pressed."""

    def note(self, number: int, frame: object) -> None:
        if self():
            raise KeyboardInterrupt
        self.set()


@contextlib.contextmanager
def catching_interrupt() -> Iterator[Callable[[], bool]]:
    """The first Ctrl-C only sets a flag, so that a planner can return its best. The second one stops."""
    if threading.current_thread() is not threading.main_thread():
        yield bool
        return
    interrupt = _Interrupt()
    before = signal.signal(signal.SIGINT, interrupt.note)
    try:
        yield interrupt
    finally:
        signal.signal(signal.SIGINT, before)


def run(problem: Problem, wanted: Request, context: Context) -> Plan:
    try:
        with one_thread():
            plan = planned(problem, wanted.planner, wanted.parameters, context)
    except InputError as error:
        raise InputError(f"planner {wanted.name}: {error}") from error
    parameters = wanted.parameters | plan.parameters
    return dataclasses.replace(
        plan,
        parameters=parameters,
        case=problem.case,
        planner=wanted.name,
        seed=context.seed,
        seconds=context.elapsed,
        origin=Origin.of(problem),
    )
