"""The search: explore the whole space, climb from a few good places, and race the best.

Candidates are scored roughly first, and only those that might win are scored again more precisely.
Each phase has a share of the work, or of the budget if that runs out sooner.
"""

import contextlib
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from riskplan.chance import Stream, generator
from riskplan.evaluation.planning import UNIMPROVED, Context, Plan
from riskplan.evaluation.policy import Policy
from riskplan.evaluation.tuning.scoring import OutOfTime, Score, Scorer
from riskplan.evaluation.tuning.space import Parameters, Point, Space, edge_warnings
from riskplan.evaluation.tuning.trials import Trial, best_first, curve, rank


class _Phase(NamedTuple):
    until: float  # The share of the work at which it ends.
    climbers: int
    level: int


_EXPLORING = 0.15
_PHASES = (_Phase(0.42, 4, 1), _Phase(0.65, 2, 1), _Phase(0.86, 1, 2))
_STARTS = 40
_FINALISTS = 4
_LEAST_BATCH, _BATCH = 8, 48
_BROOD = 10  # The most neighbours that a climber tries at a time.
_PROMOTED = 4  # One candidate in this many goes on to the next level.
_DOUBT = 0.5  # Standard errors. Candidates share their episodes, so they differ by less than that suggests.
_APART = 0.25  # Climbers start this far from each other, as a share of some parameter's range.
_FIRST_STEP, _LEAST_STEP = 0.15, 0.004
_ON_SUCCESS, _ON_FAILURE = 1.2, 0.6  # What a climber's step is multiplied by.
_ALL_AT_ONCE, _ANEW = 0.3, 0.15  # The chances of moving every parameter, and of drawing one afresh.
_SINGLE_STEP, _JOINT_STEP = 1.5, 0.6  # Standard deviations of a move, in steps.
_TRIES = 8  # Proposals for each new candidate, before a place counts as exhausted.
_RETREATS = 4
# These are shares of a rule's cost.
_PRESUMED_GAIN = 0.3  # What climbing may save on the best of a family's first draws.
_HANDICAP = 0.02  # For each step in a row that saved less than is worthwhile.
_WORTHWHILE = 0.001
_CLEAR = 0.005  # With a smaller standard error, the first level is precise enough to climb by.


@dataclass(eq=False)
class _Climber:
    best: Trial
    step: float = _FIRST_STEP
    last_move: dict[str, float] = field(default_factory=dict)
    near_misses: list[Point] = field(default_factory=list)  # Changes that helped, but less than another.
    turn: int = 0  # Parameters are changed one at a time in turn, so that none is overlooked.
    gain: float = 0.0  # What its recent steps have saved, with the older ones counting less.
    failures: int = 0  # Steps since it last saved anything worth the name.

    def hope(self) -> tuple[float, float]:
        """Its rank if it goes on as of late, with a handicap for each step in vain."""
        excess, cost = rank(self.best.scores[-1])
        return excess, cost - self.gain + _HANDICAP * self.failures * abs(cost)


def _changes(before: Point, after: Point) -> Point:
    return {name: value for name, value in after.items() if value != before[name]}


def _is_clear(score: Score) -> bool:
    return 0 < score.stderr < _CLEAR * abs(score.cost) and not score.excess


class _Search:
    def __init__(
        self, space: Space, make: Callable[[Parameters], Policy], scorer: Scorer, context: Context
    ) -> None:
        self.space = space
        self.make = make
        self.scorer = scorer
        self.context = context
        self.rng = generator(context.seed, Stream.TUNE)
        self.top = scorer.levels - 1
        self.trials: dict[Any, Trial] = {}
        self.first = self._new(space.first_points())

    @property
    def progress(self) -> float:
        budget = self.context.budget
        return max(self.scorer.spent, self.context.elapsed / budget if budget else 0.0)

    @property
    def best(self) -> Trial:
        """The best of those scored most precisely; before any is scored, the first guess."""
        deepest = max(len(trial.scores) for trial in self.trials.values())
        return best_first(self.trials.values(), deepest - 1)[0] if deepest else self.first[0]

    def run(self) -> None:
        self._score(self.first, 0)
        points = self.space.every_point(at_most=self.scorer.capacity // self.scorer.levels)
        if points is None:
            self._explore()
            self._climb()
        else:
            self._race([points[index] for index in self.rng.permutation(len(points))])

    def _new(self, points: Iterable[Point], at_most: float = math.inf) -> list[Trial]:
        """Trials for the points that give a rule not tried before."""
        fresh: list[Trial] = []
        for point in points:
            parameters = self.space.parameters(point)
            if (key := tuple(parameters.items())) not in self.trials:
                self.trials[key] = Trial(point, parameters, self.make(parameters))
                fresh.append(self.trials[key])
            if len(fresh) >= at_most:
                break
        return fresh

    def _score(self, trials: list[Trial], level: int) -> None:
        for each_level in range(level + 1):
            if due := [trial for trial in trials if len(trial.scores) == each_level]:
                scores = self.scorer.scores([trial.policy for trial in due], each_level)
                for trial, score in zip(due, scores, strict=True):
                    trial.scores.append(score)
                self.context.report(self.progress, "tuning")

    @property
    def _batch(self) -> int:
        """A short search takes small batches, so that none is lost when its time is up."""
        return min(max(self.scorer.capacity // 16, _LEAST_BATCH), _BATCH)

    def _race(self, points: list[Point]) -> None:
        """Successive halving over all the points, or as many as the budget allows."""
        waiting = iter(points)
        while batch := self._new(waiting, self._batch):
            self._score(batch, 0)
            if self.top and self.context.budget and self.context.elapsed > self.context.budget / 2:
                break
        for level in range(self.top):
            ranked = best_first(self.trials.values(), level)
            kept = max(len(ranked) // _PROMOTED, _FINALISTS)
            contenders = self._contenders(ranked[:kept], level, doubt=3)
            if len(contenders) < 2:
                return
            self._score(contenders, level + 1)

    def _contenders(self, ranked: list[Trial], level: int, doubt: float) -> list[Trial]:
        """Those that cost at most `doubt` standard errors more than the first, or are safer than it."""
        first = ranked[0].scores[level]
        scores = ((trial, trial.scores[level]) for trial in ranked)
        return [
            trial
            for trial, score in scores
            if score.cost <= first.cost + doubt * score.stderr or score.excess < first.excess
        ]

    def _explore(self) -> None:
        while self.progress < _EXPLORING:
            draws = (self.space.drawn(self.rng) for _ in range(_TRIES * self._batch))
            if not (batch := self._new(draws, self._batch)):
                return
            self._score(batch, 0)

    def _spread(self, ranked: list[Trial], count: int) -> list[Trial]:
        """The best few that are not close to a better one."""
        chosen: list[Trial] = []
        for trial in ranked:
            if len(chosen) < count and all(self._are_apart(trial, other) for other in chosen):
                chosen.append(trial)
        return chosen

    def _are_apart(self, first: Trial, second: Trial) -> bool:
        distances = self.space.between(first.point, second.point)
        return any(
            abs(distance) > _APART and first.parameters.get(name) != second.parameters.get(name)
            for name, distance in distances.items()
        )

    def _climbers(self) -> list[_Climber]:
        """A family is not judged before it has been climbed, so its best starts with a presumed gain."""
        ranked = best_first(self.trials.values(), 0)
        leaders = {self.space.family(trial.parameters): trial for trial in reversed(ranked)}
        leaders.pop(None, None)
        return [
            _Climber(trial, gain=_PRESUMED_GAIN * abs(trial.scores[0].cost) * (trial in leaders.values()))
            for trial in dict.fromkeys([*leaders.values(), *self._spread(ranked, _STARTS)])
        ]

    def _climb(self) -> None:
        """Until the last phase no climber is dropped: one at its top makes way for one that may pass it."""
        climbers = everyone = self._climbers()
        level = 0
        for phase in _PHASES:
            if phase is _PHASES[-1]:
                climbers = self._best_of(everyone, level)
            level = min(phase.level, self.top)
            if self.scorer.shares_luck and _is_clear(self.best.scores[0]):  # More steps then serve better.
                level = 0
            while climbers and self.progress < phase.until:
                chosen = self._most_hopeful(climbers, phase.climbers, level)
                if not self._step(chosen, level):
                    climbers = [climber for climber in climbers if climber not in chosen]
                for climber in chosen:
                    if climber.step < _LEAST_STEP:
                        climber.step = _FIRST_STEP
        level = min(level, len(self.best.scores) - 1)  # The work may have run out before a phase began.
        # The work may also have gone to hopeful rules, and left the best first guess where it was.
        self._score(best_first(self.trials.values(), 0)[:1], level)
        finalists = best_first(self.trials.values(), level)[:_FINALISTS]
        for higher in range(level + 1, self.top + 1):
            self._score(finalists, higher)
            finalists = best_first(finalists, higher)[: _FINALISTS // 2]
        # What seemed just acceptable may not be when it is scored precisely.
        winner = _Climber(self.best, _FIRST_STEP / 2)
        for _ in range(_RETREATS):
            if winner.best.scores[self.top].excess > 1:
                self._step([winner], self.top)

    def _best_of(self, climbers: list[_Climber], level: int) -> list[_Climber]:
        """The last phase refines one rule. Its rival at this level is compared more precisely first."""
        ranked = best_first((climber.best for climber in climbers), level)[:2]
        level = min(level + 1, self.top)
        self._score(ranked, level)
        best = best_first(ranked, level)[:1]
        return [climber for climber in climbers if climber.best in best] or climbers

    def _most_hopeful(self, climbers: list[_Climber], count: int, level: int) -> list[_Climber]:
        """A rough score flatters, so those who seem the most hopeful are scored at this level first."""
        while True:
            chosen = sorted(climbers, key=_Climber.hope)[:count]
            if all(len(climber.best.scores) > level for climber in chosen):
                return chosen
            self._score([climber.best for climber in chosen], level)

    def _step(self, climbers: list[_Climber], level: int) -> bool:
        """Each climber tries some neighbours, and moves to the best. False if none is left to try."""
        size = min(2 * len(self.space.open) + 2, _BROOD)
        broods = [self._new(self._kin(climber), size) for climber in climbers]
        if not any(broods):
            return False
        for each_level in range(level + 1):
            self._score([trial for brood in broods for trial in brood], each_level)
            broods = [
                self._promising(brood, climber.best, each_level)
                for brood, climber in zip(broods, climbers, strict=True)
            ]
            if each_level == 0:
                for climber, brood in zip(climbers, broods, strict=True):
                    climber.near_misses = [_changes(climber.best.point, trial.point) for trial in brood]
        for climber, brood in zip(climbers, broods, strict=True):
            best = best_first([climber.best, *brood], level)[0]
            moves = self.space.between(climber.best.point, best.point)
            climber.last_move = {name: distance for name, distance in moves.items() if distance != math.inf}
            climber.step = min(climber.step * (_ON_FAILURE if best is climber.best else _ON_SUCCESS), 1)
            saved = max(climber.best.scores[level].cost - best.scores[level].cost, 0.0)
            climber.gain = climber.gain / 2 + saved
            climber.failures = (
                0 if saved > _WORTHWHILE * abs(best.scores[level].cost) else climber.failures + 1
            )
            climber.best = best
        return True

    def _promising(self, brood: list[Trial], parent: Trial, level: int) -> list[Trial]:
        """The best of a brood, if they may be better than their parent."""
        precise = parent.scores[-1]
        rough = parent.scores[level] if self.scorer.shares_luck else precise
        # The parent shows by how much this level misjudges failure rates.
        correction = precise.excess / rough.excess if rough.excess else 1.0
        bar = rank(rough._replace(cost=rough.cost + _DOUBT * parent.scores[level].stderr), correction)
        ranked = sorted(brood, key=lambda trial: rank(trial.scores[level], correction))
        kept = ranked[: math.ceil(len(ranked) / _PROMOTED)]
        return [trial for trial in kept if rank(trial.scores[level], correction) < bar]

    def _kin(self, climber: _Climber) -> Iterator[Point]:
        """Its neighbours. While it still gains they are of its family, lest all climb the easiest one."""
        space = self.space
        family = None if climber.failures else space.family(climber.best.parameters)
        for point in self._neighbours(climber):
            if family is None or space.family(space.parameters(point)) == family:
                yield point

    def _neighbours(self, climber: _Climber) -> Iterator[Point]:
        space = self.space
        rng = self.rng
        point = climber.best.point
        # Going on in the same direction follows a valley, and carries the search past a range's edge.
        yield space.moved(point, climber.last_move)
        yield from (point | changes for changes in climber.near_misses)
        # Of two rules that act alike, the simpler one wins.
        yield from space.simpler(point)
        for attempt in range(_TRIES * _BROOD):
            # Whole numbers need a longer step once their nearest neighbours have been tried.
            step = climber.step * (1 + attempt // (2 * _BROOD))
            if rng.random() < _ALL_AT_ONCE:
                yield space.moved(point, {name: _JOINT_STEP * step * rng.normal() for name in space.open})
                continue
            climber.turn += 1
            name = space.open[climber.turn % len(space.open)]
            axis = space.axes[name]
            if axis.position(point[name]) is None or rng.random() < _ANEW:
                yield point | {name: axis.other_than(point[name], rng)}
            else:
                yield space.moved(point, {name: _SINGLE_STEP * step * rng.normal()})


def tune(space: Space, make: Callable[[Parameters], Policy], scorer: Scorer, context: Context) -> Plan:
    """The best rule found. With nothing left open it is the rule as given, and nothing is scored."""
    search = _Search(space, make, scorer, context)
    if not space.open:
        return Plan(search.best.policy, search.best.parameters)
    with contextlib.suppress(OutOfTime):
        search.run()
    best = search.best
    return Plan(
        best.policy,
        best.parameters,
        edge_warnings(space.listed, space.own, best.parameters) if best.scores else (UNIMPROVED,),
        {"tuning": curve(space, search.trials.values(), best)},
        stopped=context.stop_reason(),
    )
