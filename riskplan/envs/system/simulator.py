"""The batched simulator of systems.

With staged timing a period passes first, and then takes rounds of decisions; a round without an
inspection ends it. Otherwise a period is one decision, after which it passes and the inspections
show their outcomes.
"""

import numpy as np

from riskplan.arrays import Array
from riskplan.belief.system.base import SystemBelief
from riskplan.belief.system.hierarchical import HistoryBelief
from riskplan.belief.system.reliability import failure_of_independent
from riskplan.belief.system.vectors import VectorBelief
from riskplan.chance import subkeys
from riskplan.envs.simulator import Act, Simulator, World
from riskplan.envs.situation import SystemSituation
from riskplan.envs.system import luck
from riskplan.envs.system.chain_truth import ChainTruth
from riskplan.envs.system.hot_spot_truth import HotSpotTruth
from riskplan.envs.system.knowledge import NO_WORK, Knowledge, TwoFilters
from riskplan.envs.system.passing import PassingPeriod
from riskplan.envs.system.physical_truth import PhysicalTruth
from riskplan.envs.system.truth import Truth
from riskplan.errors import InputError
from riskplan.model.ledger import CONDITION, DOWNTIME, FINAL_VALUE
from riskplan.model.problems.system import SystemProblem
from riskplan.model.risk import Charge
from riskplan.model.system.work import Work

_TRUTH = 0  # The label of its draws.
_CAMPAIGN_ITEM = 0


class SystemSimulator(Simulator):
    def __init__(
        self,
        problem: SystemProblem,
        keys: Array,
        world: World,
        start: SystemSituation | None = None,
        shares: int = 1,
    ) -> None:
        super().__init__(problem, keys, world, shares)
        if world.sampled and not problem.risk.sampleable:
            raise InputError(
                f"{problem.name}: the imp-marl accounting is defined on beliefs, so it cannot be sampled or "
                "run on the physics; set system.accounting=standard"
            )
        episodes = len(keys)
        self.problem = problem
        if isinstance(world.believed, SystemProblem):
            self.knowledge: Knowledge = TwoFilters(problem, world.believed, episodes)
        else:
            self.knowledge = Knowledge(problem, episodes, start)
        self.period = self.knowledge.log.period
        self.truth = self._truth(tilted=world.weighted and start is None and problem.groups == 1)
        # Under an annual load: the collapses charged so far, and survival given the true failures.
        self.charged = np.zeros(episodes)
        self.survival = np.ones(episodes)
        self._level = np.full(episodes, np.nan)  # NaN once something has outdated it.
        self._items = {name: problem.ledger.item_of(name) for name in (DOWNTIME, CONDITION, FINAL_VALUE)}
        self._measuring = False
        self._in_step = True  # Whether all episodes are in one period, as they are unless `step` is used.
        if start is None:
            self.restart(self.everyone, keys)
        else:
            self.truth.begin(self.everyone, subkeys(self.keys, _TRUTH))
            self.truth.resume(start.belief)

    def _truth(self, tilted: bool) -> Truth:
        problem, belief = self.problem, self.belief
        if self.world.physical:
            return PhysicalTruth(problem, len(self.keys))
        if isinstance(belief, HistoryBelief):
            chances = luck.tilted_prior(belief) if tilted else problem.factor_prior
            return HotSpotTruth(problem, len(self.keys), chances)
        return ChainTruth(problem, len(self.keys))

    @property
    def belief(self) -> SystemBelief:
        return self.knowledge.belief

    def situation(self, rows: Array) -> SystemSituation:
        return self.knowledge.situation(rows)

    def observation(self) -> Array:
        return self.situation(self.everyone).observation

    def mask(self) -> Array:
        return self.situation(self.everyone).mask

    def measure_luck(self) -> None:
        belief = self.belief
        self.luck = np.zeros((len(self.keys), 1))
        if (
            isinstance(self.truth, HotSpotTruth)
            and isinstance(belief, HistoryBelief)
            and not self.world.sampled
        ):
            self.luck = luck.starting_luck(belief, self.truth.factor)
            self._measuring = True

    # The order of a life.

    def restart(self, rows: Array, keys: Array) -> None:
        self.keys[rows] = keys
        self.charged[rows] = 0
        self.survival[rows] = 1
        self.account.clear(rows)
        self.outdate(rows)
        self.knowledge.restart(rows)
        self.truth.begin(rows, subkeys(keys, _TRUTH))
        if isinstance(self.truth, HotSpotTruth):
            drawn = self.truth.factor[rows, 0]
            self.weight[rows] = self.problem.factor_prior[drawn] / self.truth.factor_chances[drawn]
        if not self.problem.single_step:
            self._pass_period(rows, NO_WORK)

    def step(self, actions: Array) -> None:
        actions = self.checked(actions, len(self.keys))
        self._in_step = False
        rows = np.flatnonzero(~self.done)
        wanted = actions if len(rows) == len(actions) else actions[rows]
        granted = self.knowledge.granted(rows, wanted)
        if self.problem.rules.limited:
            unlimited = self.problem.rules._replace(limited=False)
            without_limits = unlimited.allowed(self.knowledge.shown_log, rows, wanted)
            self.dropped = np.zeros(actions.shape, bool)
            self.dropped[rows] = (without_limits == wanted) & (granted != wanted)
        if len(rows):
            going_on = self._take_round(rows, granted)
            self._close_period(np.setdiff1d(rows, going_on, assume_unique=True) if len(going_on) else rows)

    def run(self, act: Act) -> None:
        self.measure_luck()
        while not self.done[0]:
            self.deciding = self.everyone
            while len(rows := self.deciding):
                wanted = self.checked(act(self.situation(rows)), len(rows))
                self.deciding = self._take_round(rows, self.knowledge.granted(rows, wanted))
            self._close_period(self.everyone)

    def _take_round(self, rows: Array, granted: Array) -> Array:
        """Returns the episodes that get another round in this period."""
        inspections, repairs = (
            self.problem.rules.listed(rows, granted) if granted.any() else (NO_WORK, NO_WORK)
        )
        self._charge_work(repairs)
        self._charge_work(inspections)
        if self.problem.single_step:
            self._pass_period(rows, repairs)
        else:
            self.repair(repairs)
        self._inspect(inspections)
        if self.problem.single_step or not len(inspections.rows):
            return rows[:0]
        going_on = np.flatnonzero(np.bincount(inspections.rows))
        self.knowledge.log.round[going_on] += 1
        return going_on

    def _pass_period(self, rows: Array, repairs: Work) -> None:
        """Charge for the state that it begins in and for its risk, then read what shows by itself."""
        if not len(rows):
            return
        self._charge_state(rows, self.period)
        self._charge_risk(rows, self.problem.risk.charge(PassingPeriod(self, rows, repairs)))
        self._read_sensors(rows)

    def _read_sensors(self, rows: Array) -> None:
        for sensor, parts in self.problem.watched_parts:
            self.sense(self.looks_at(rows, parts, sensor))

    def _close_period(self, rows: Array) -> None:
        self._charge_final_value(rows)
        self.knowledge.close_period(rows)
        if not self.problem.single_step:
            self._pass_period(rows[~self.done[self._at(rows)]], NO_WORK)

    # Work and outcomes, in the truth and in what is known of it.

    def repair(self, repairs: Work) -> None:
        problem = self.problem
        if not (len(repairs.rows) and problem.risk.charges_once and problem.repairs_can_fail_parts):
            self.replace(repairs)
            return
        # What the repairs leave failed, beyond the failures that outlast them, is a new failure.
        rows, places = np.unique(repairs.rows, return_inverse=True)
        lasting = np.ones((len(rows), problem.components))
        lasting[places, repairs.parts] = problem.equipment.leaves_failed[
            problem.kind[repairs.parts], repairs.actions
        ]
        if self.world.sampled:
            already_charged = self.system_failure(self.truth.failed(rows) * lasting)
        else:
            already_charged = self.knowledge.belief_of(rows).system_failure_keeping(lasting)
        self.replace(repairs)
        # Before any growth, the first period's risk is still to charge all that is failed.
        begun = self.belief.exposures[rows] > 0
        self._charge_failures(rows, np.where(begun, self.level(rows) - already_charged, 0.0))

    def replace(self, repairs: Work) -> None:
        if len(repairs.rows):
            self.knowledge.repair(repairs)
            self.truth.repair(repairs)
            self.outdate(repairs.rows)

    def looks_at(self, rows: Array, parts: Array, sensor: int) -> Work:
        """One sensor on these parts of each of these episodes."""
        return Work(
            np.repeat(rows, len(parts)), np.tile(parts, len(rows)), np.full(len(rows) * len(parts), sensor)
        )

    def sense(self, looks: Work) -> Array:
        self.is_random = True
        outcomes = self._outcomes(looks)
        self.knowledge.observe(looks, outcomes, lenient=self.world.physical)
        if not self.world.sampled:
            self.outdate(looks.rows)
        return outcomes

    def _outcomes(self, looks: Work) -> Array:
        return self.truth.sense(looks)

    def _inspect(self, inspections: Work) -> None:
        if not len(inspections.rows):
            return
        belief, truth = self.belief, self.truth
        if self._measuring and isinstance(belief, HistoryBelief) and isinstance(truth, HotSpotTruth):
            before = belief.nodes[inspections.rows, inspections.parts]
            outcomes = self.sense(inspections)
            luck.add_surprises(self.luck, belief, inspections, before, outcomes, truth.factor, self.period)
        else:
            self.sense(inspections)

    # What the estimator charges by: the belief, or the truth.

    def failed(self, rows: Array) -> Array:
        """(rows, components)"""
        if self.world.sampled:
            return self.truth.failed(rows)
        return self.knowledge.belief_of(rows).failure_probability()

    def system_failure(self, failed: Array) -> Array:
        return failure_of_independent(failed, self.problem.wiring, self.problem.diagram)

    def level(self, rows: Array) -> Array:
        """P(system failed), which is remembered until something changes it."""
        at = self._at(rows)
        if len(stale := rows[np.isnan(self._level[at])]):
            if self.world.sampled:
                self._level[self._at(stale)] = self.system_failure(self.truth.failed(stale))
            else:
                self._level[self._at(stale)] = self.knowledge.belief_of(stale).system_failure()
        return self._level[at].copy()

    def _at(self, rows: Array) -> Array | slice:
        """An index for distinct rows, which is far quicker if they are all."""
        return slice(None) if len(rows) == len(self.keys) else rows

    def outdate(self, rows: Array) -> None:
        self._level[rows] = np.nan

    def _by_state(self, rows: Array, values: Array, periods: Array) -> Array:
        """The sum of a joint vector over the parts that are installed."""
        belief = self.knowledge.belief_of(rows)
        assert isinstance(belief, VectorBelief) and isinstance(self.truth, ChainTruth)
        by_part = self.truth.values(rows, values) if self.world.sampled else belief.expect(values)
        if self.problem.has_late_parts:
            by_part = np.where(periods[rows, None] >= self.problem.rules.first_period, by_part, 0.0)
        return by_part.sum(axis=1)

    # Entries in the account.

    def _charge(self, rows: Array, items: int | Array, counts: Array, periods: Array | None = None) -> None:
        periods = self.period if periods is None else periods
        self.account.enter(periods, rows, np.asarray(items).reshape(-1, 1), counts.reshape(-1, 1))

    def _charge_state(self, rows: Array, periods: Array) -> None:
        """For beginning `periods` in the present state."""
        if (item := self._items[DOWNTIME]) is not None:
            self._charge(rows, item, self.level(rows), periods)
        if (item := self._items[CONDITION]) is not None:
            self._charge(rows, item, self._by_state(rows, self.problem.state_costs, periods), periods)

    def _charge_final_value(self, rows: Array) -> None:
        if (item := self._items[FINAL_VALUE]) is not None:
            ending = rows[self.period[rows] == self.horizon]
            self._charge(ending, item, -self._by_state(ending, self.problem.final_values, self.period))

    def _charge_risk(self, rows: Array, charge: Charge) -> None:
        self._charge_failures(rows, charge.failures)
        if self._in_step and len(rows) == len(self.keys):
            by_share = ((1 - charge.standing) * self.weight).reshape(len(self.fallen), -1)
            self.fallen[:, self.period[0] - 1] += by_share.sum(axis=1)

    def _charge_failures(self, rows: Array, failures: Array) -> None:
        self._charge(rows, self.ledger.items - 1, failures)
        if self.problem.annual:
            # Earlier collapses are drawn, which matters once parts may have failed.
            self.is_random = True
            self.charged[rows] += failures
        self.note_failures(rows, failures)

    def _charge_work(self, work: Work) -> None:
        if len(work.rows):
            opening = self.problem.rules.book(self.knowledge.log, work)
            self._charge(opening, _CAMPAIGN_ITEM, np.ones(len(opening)))
            self._charge(work.rows, self.problem.item(work.actions, work.parts), np.ones(len(work.rows)))
