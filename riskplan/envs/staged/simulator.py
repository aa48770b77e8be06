"""The batched simulator of problems given by tables."""

from typing import cast

import numpy as np

from riskplan.arrays import Array, normalised, read_only
from riskplan.belief.single import Beliefs
from riskplan.chance import subkeys, uniforms
from riskplan.envs.importance import Forecast, OutcomeSampler
from riskplan.envs.simulator import Act, Simulator, World, simulates
from riskplan.envs.situation import ComponentSituation
from riskplan.envs.staged.observation import BLANK_RECORD, note, observe_beliefs
from riskplan.envs.staged.truth import HiddenStates, PhysicalComponent
from riskplan.model.actions import NOTHING
from riskplan.model.problems.component import ComponentProblem
from riskplan.model.problems.staged import Move, StagedProblem


@simulates(StagedProblem)
class ComponentSimulator(Simulator):
    def __init__(
        self,
        problem: StagedProblem,
        keys: Array,
        world: World,
        start: ComponentSituation | None = None,
        shares: int = 1,
    ) -> None:
        super().__init__(problem, keys, world, shares)
        episodes = len(keys)
        self.problem = problem
        self.truth: HiddenStates | PhysicalComponent = HiddenStates(episodes, world.sampled)
        if world.physical and isinstance(problem, ComponentProblem):
            self.truth = PhysicalComponent(problem, episodes)
        belief = start.belief[0] if start else problem.initial
        self.beliefs = Beliefs(belief[None].copy(), np.zeros(episodes, np.intp))
        self.record = np.tile(start.record[:, :1] if start else BLANK_RECORD, episodes)
        self.stage = np.full(episodes, start.stage if start else 0)
        self.period[:] = start.period if start else 1
        self.luck = np.zeros((episodes, 0 if world.sampled else 1))
        self._measuring = False
        self._every_item = np.arange(problem.ledger.items)[None]
        self._believed = cast(StagedProblem | None, world.believed)
        self._held = self.beliefs  # What the policy is shown.
        if self._believed:
            self._held = Beliefs(self._believed.initial[None].copy(), np.zeros(episodes, np.intp))
        self._sampler = None
        if world.weighted and not world.sampled and problem.has_rare_outcomes:
            self._sampler = OutcomeSampler(problem.ledger, keys, 1, int(self.period[0]))
        self.truth.begin(self.everyone, subkeys(self.keys, 0), belief)
        self._settle(int(self.period[0]))

    def restart(self, rows: Array, keys: Array) -> None:
        self.keys[rows] = keys
        self.period[rows] = 1
        self.stage[rows] = 0
        self.record[:, rows] = BLANK_RECORD
        self.account.clear(rows)
        self.beliefs.restart(rows, self.problem.initial)
        self.truth.begin(rows, subkeys(keys, 0), self.problem.initial)
        self._settle()

    def situation(self, rows: Array) -> ComponentSituation:
        record = self.record if len(rows) == len(self.keys) else self.record[:, rows]
        return ComponentSituation(
            self._believed or self.problem,
            int(self.period[rows[0]]),
            int(self.stage[rows[0]]),
            self._held.select(rows).shown(),
            read_only(record),
            read_only(rows),
        )

    def measure_luck(self) -> None:
        self._measuring = not self.world.sampled

    def step(self, actions: Array) -> None:
        problem = self.problem
        actions = self.checked(actions, len(self.keys))
        if problem.by_period:
            deciding = self.period <= problem.last_decision
            usual = problem.masks[self.stage, actions]
            self.dropped = deciding & usual & ~self.mask()[self.everyone, actions]
        actions = np.where(self.period <= problem.last_decision, actions, NOTHING)
        waiting = np.where(self.done, -1, self.stage)
        for stage in range(len(problem.stages)):
            for rows, moves in self._by_moves(np.flatnonzero(waiting == stage), stage):
                self._decide(stage, moves, rows, actions[rows], None)
        self._settle()

    def run(self, act: Act) -> None:
        problem = self.problem
        for period in range(int(self.period[0]), self.horizon + 1):
            for index, stage in enumerate(problem.stages):
                self.deciding = rows = np.flatnonzero(self.stage == index)
                if not len(rows):
                    continue
                moves = problem.moves(period, index)
                if stage.is_decision and period <= problem.last_decision:
                    actions = self.checked(act(self.situation(rows)), len(rows))
                    self._decide(index, moves, rows, actions, period)
                else:
                    self._take(index, moves[0], rows, period)
            self.stage[:] = 0
            self.period[:] = period + 1

    def _by_moves(self, rows: Array, stage: int) -> list[tuple[Array, tuple[Move, ...]]]:
        """These episodes, grouped by the moves that their periods have at this stage."""
        variants = self.problem.variants
        if not len(rows):
            return []
        if len(variants) == 1:
            return [(rows, variants[0][stage].moves)]
        variant = self.problem.variant[self.period[rows] - 1]
        return [(rows[variant == each], variants[each][stage].moves) for each in np.unique(variant)]

    def _settle(self, period: int | None = None) -> None:
        """Run chance stages until every episode waits at a decision or is finished."""
        ended = self.stage == len(self.problem.stages)
        self.period[ended] += 1
        self.stage[ended] = 0
        for index, stage in enumerate(self.problem.stages):
            if not stage.is_decision:
                for rows, moves in self._by_moves(np.flatnonzero((self.stage == index) & ~self.done), index):
                    self._take(index, moves[0], rows, period)

    def _decide(
        self, stage: int, moves: tuple[Move, ...], rows: Array, actions: Array, period: int | None
    ) -> None:
        default, *others = moves
        left = np.ones(len(rows), bool)
        for move in others if actions.any() else ():
            if (chosen := actions == move.action).any():
                left &= ~chosen
                self._take(stage, move, rows[chosen], period)
        if left.any():
            self._take(stage, default, rows[left], period)

    def _take(self, stage: int, move: Move, rows: Array, period: int | None) -> None:
        """`period` is None where the episodes may be in different ones."""
        at: Array | slice = slice(None) if len(rows) == len(self.keys) else rows
        self.stage[at] = move.next_stage
        if not move.kernels:
            return
        periods = self.period[at] if period is None else period
        keys = subkeys(self.keys[at], periods * len(self.problem.stages) + stage)
        self.is_random |= len(move.kernels) > 1
        if self._sampler:
            outcomes, counts = self._biased_outcomes(self._sampler, move, rows, keys), None
        else:
            outcomes, counts = self.truth.respond(rows, move, keys)
        if counts is None and period is not None:
            counts = self._filter_in_one_period(move, rows, at, outcomes, period)
        else:
            counts = self.beliefs.select(rows).expect(move.expected_counts) if counts is None else counts
            self._filter(move, rows, outcomes, periods)
        self.account.enter(self.period, rows, self._every_item, np.ascontiguousarray(counts))
        if move.reveals == "failure":
            self.note_failures(rows, counts[:, -1])
        note(self.record, at, move, outcomes, periods)
        if self._sampler:
            self.reweigh(self._sampler.weights)
        if self._believed and period is not None:
            own = self._believed.move(period, stage, move.action)
            if own.kernels:
                self._held.observe(rows, own, outcomes, period, lenient=True)

    def _biased_outcomes(self, sampler: OutcomeSampler, move: Move, rows: Array, keys: Array) -> Array:
        """A state is taken to be as dangerous as it can be costly."""
        beliefs = self.beliefs.select(rows)
        danger = self.problem.excess_costs / (self.problem.excess_costs.max() or 1)
        joint = beliefs.expect(np.column_stack([kernel.backward(danger) for kernel in move.kernels]))
        forecast = Forecast(beliefs.expect(move.outcome_probabilities), normalised(joint), joint.sum(axis=1))
        return sampler.draw(rows, np.zeros_like(rows), int(self.period[rows[0]]), forecast, uniforms(keys, 0))

    def _filter(self, move: Move, rows: Array, outcomes: Array, periods: int | Array) -> None:
        """Luck is the surprise in the cost to go that a seen state would have. The belief is a
        martingale, so the surprise in any linear function of it averages zero."""
        foreseen = move.forward(self.beliefs.select(rows).dense()) if self._measuring else None
        self.beliefs.observe(rows, move, outcomes, periods, self.world.physical)
        if foreseen is not None:
            later = self.problem.watched_values[periods - 1, move.next_stage]
            self.luck[rows, 0] += np.einsum("es,es->e", self.beliefs.select(rows).dense() - foreseen, later)

    def _filter_in_one_period(
        self, move: Move, rows: Array, at: Array | slice, outcomes: Array, period: int
    ) -> Array:
        """`_filter` with luck, and the expected counts, in one pass over the distinct beliefs."""
        later = self.problem.watched_values[period - 1, move.next_stage]
        values = np.column_stack([move.expected_counts, move.backward(later)])
        expected = self.beliefs.select(rows).expect(values)
        self.beliefs.observe(rows, move, outcomes, period)
        self.luck[at, 0] += self.beliefs.select(rows).expect(later) - expected[:, -1]
        return expected[:, :-1]

    def observation(self) -> Array:
        return observe_beliefs(self.problem, self.beliefs, self.period, self.stage)

    def mask(self) -> Array:
        return self.problem.mask(self.period, self.stage)
