"""The public filter, against the simulator, enumeration and closed forms."""

import itertools
import math

import numpy as np
import pytest

import riskplan
from riskplan.chance import Stream, episode_keys
from riskplan.envs.start import start_simulator
from riskplan.model.part import FAILED, LOSS, MONITOR
from riskplan.model.problems.build import build
from tests.enumeration import Enumeration, Node, Note, random_system
from tests.support import SAMPLES, Plain, random_component, small_system


def followed_system(case, seed):
    """Yields the simulator's situation and the public belief at each decision of one erratic life."""
    problem = build(case)
    simulator = start_simulator(problem, episode_keys(seed, Stream.REPORT, 0, 1))
    shown = {}
    sense = simulator.truth.sense

    def noted(looks):
        outcomes = sense(looks)
        for part, sensor, outcome in zip(looks.parts, looks.actions, outcomes, strict=True):
            shown.setdefault(min(sensor, 1), {})[part] = outcome
        return outcomes

    def signs():
        lost, seen = ([part for part, yes in shown.get(each, {}).items() if yes] for each in (LOSS, FAILED))
        if case.system.failures == "renew":
            return {"readings": shown.get(MONITOR), "failed": lost, "found_failed": seen}
        return {"readings": shown.get(MONITOR), "failed": seen}

    simulator.truth.sense = noted
    simulator.restart(simulator.everyone, simulator.keys)
    belief = riskplan.start_belief(case)
    belief = belief if problem.single_step else belief.advance(**signs())
    rng = np.random.default_rng(seed)
    while not simulator.done[0]:
        yield simulator.situation(simulator.everyone), belief
        wanted = rng.integers(len(problem.actions), size=(1, problem.components))
        actions = belief.action(lambda situation, wanted=wanted: wanted)
        shown.clear()
        simulator.step(wanted)
        belief = belief.step(actions, shown.get(1), **signs())
    assert belief.done


@pytest.mark.parametrize("seed", range(45))
def test_a_systems_belief_follows_the_simulator(seed):
    correlated = seed >= 42
    timing = ("staged", "single-step", "act-then-grow")[seed % 3]
    case = small_system(**{"system.timing": timing}) if correlated else random_system(seed, horizon=5)
    for expected, belief in followed_system(case, seed):
        assert belief.period == expected.period
        assert belief.failure_probability() == pytest.approx(expected.belief.failure_probability()[0])
        assert belief.situation.observation == pytest.approx(expected.observation, abs=1e-6)
        for ours, theirs in zip(belief.situation.log, expected.log, strict=True):
            assert ours == pytest.approx(theirs)


@pytest.mark.parametrize("timing", ["staged", "single-step", "act-then-grow"])
def test_a_seen_failure_that_caused_no_loss_stays(timing):
    case = riskplan.load_case(
        "k-out-of-n-5",
        {
            "system": {
                "count": 2,
                "structure": {"kind": "independent"},
                "failures": "renew",
                "accounting": "standard",
                "timing": timing,
            },
            "deterioration": {"law": "matrices", "initial": [1, 0], "transitions": [[[0.6, 0.4], [0, 1]]]},
            "inspections": None,
            "failure_seen": True,
            "redundancy": 0.75,
            "horizon": 8,
        },
    )
    belief = riskplan.start_belief(case).advance(failed=["c1"], found_failed=["c2"])
    assert list(belief.failure_probability()) == [0, 1]
    assert math.exp(belief.log_likelihood) == pytest.approx(0.4 * 0.25 * 0.4 * 0.75)
    found = 0
    for expected, belief in followed_system(case, 0):
        assert belief.failure_probability() == pytest.approx(expected.belief.failure_probability()[0])
        assert (belief.situation.log.found_failed == expected.log.found_failed).all()
        found += expected.log.found_failed.sum()
    assert found


@pytest.mark.parametrize("seed", range(8))
def test_probabilities_and_likelihood_equal_those_of_the_joint_states(seed):
    case = random_system(seed, risk="cumulative", rich=False)
    truth = Enumeration(case)
    first, second = (own.deterioration for own in truth.types)
    total = 0.0
    for outcomes in itertools.product(range(2), repeat=2):
        mass = np.array([np.outer(first.initial, second.initial)] * 2)
        belief = riskplan.start_belief(case)
        try:
            for part, outcome in enumerate(outcomes):
                belief = belief.advance().inspect(outcome, part="ab"[part])
                for each, law in enumerate((first, second)):
                    mass = truth.moved(mass, each, np.array(law.transitions[0]))
                table = np.array(truth.types[part].inspections["look"].table)
                mass = truth.moved(mass, part, np.diag(table[:, outcome]))
        except riskplan.ImpossibleEvidence:
            continue
        mass = truth.repaired(Node(mass, (Note(), Note())), {0: "renew"})[0].mass[0]
        belief = belief.repair(part="a")
        assert math.exp(belief.log_likelihood) == pytest.approx(mass.sum())
        assert belief.probabilities("b") == pytest.approx(mass.sum(axis=0) / mass.sum())
        assert belief.system_failure() == pytest.approx((mass * truth.down).sum() / mass.sum())
        total += mass.sum()
    assert total == pytest.approx(1)


@pytest.mark.parametrize("seed", range(6))
def test_a_components_belief_follows_the_simulator(seed, monkeypatch):
    from riskplan.envs.staged import simulator as staged

    def noted(record, at, move, outcomes, period):
        note(record, at, move, outcomes, period)
        shown[move.reveals] = int(outcomes[0])

    shown = {}
    note = staged.note
    monkeypatch.setattr(staged, "note", noted)
    case = random_component(seed, horizon=6)
    simulator = start_simulator(build(case), episode_keys(seed, Stream.REPORT, 0, 1))
    belief = riskplan.start_belief(case).advance(readings=shown.get("reading"), failed=bool(shown["failure"]))
    rng = np.random.default_rng(seed)
    while not simulator.done[0]:
        expected = simulator.situation(simulator.everyone)
        assert (belief.period, belief.situation.stage) == (expected.period, expected.stage)
        assert belief.situation.belief == pytest.approx(expected.belief)
        assert (belief.situation.record == expected.record).all()
        wanted = rng.integers(len(belief.actions), size=1)
        action = belief.actions[belief.action(lambda situation, wanted=wanted: wanted)]
        shown.clear()
        simulator.step(wanted)
        signs = {"readings": shown.get("reading"), "failed": bool(shown.get("failure"))}
        belief = belief.step(action, shown.get("inspection"), **signs)
    assert belief.done


def test_a_step_leaves_the_old_belief_as_it_was_and_gives_the_likelihood():
    case = random_component(0, monitor=None)
    plain = Plain(case)
    before = riskplan.start_belief(case).advance()
    kept = before.probabilities()
    after = before.inspect(1, technique="look")
    mass = plain.grown(plain.start)[0] * np.array(case.inspections["look"].table)[:, 1]
    assert math.exp(after.log_likelihood) == pytest.approx(mass.sum())
    assert (before.probabilities() == kept).all()
    with pytest.raises(ValueError, match="read-only"):
        before.situation.beliefs.table[0, 0] = 1


def test_the_tiger_is_heard_twice(tmp_path):
    (tmp_path / "tiger.pomdp").write_text(
        "discount: 0.5\nvalues: reward\nstates: left right\nactions: listen\nobservations: l r\n"
        "T: listen\nidentity\nO: listen\n0.85 0.15\n0.15 0.85\nR: * : * : * : * -1\n"
    )
    belief = riskplan.start_belief(tmp_path / "tiger.pomdp").step("listen", "l").step(0, 0)
    assert belief.probabilities()[0] == pytest.approx(0.85**2 / (0.85**2 + 0.15**2))
    assert math.exp(belief.log_likelihood) == pytest.approx((0.85**2 + 0.15**2) / 2)
    with pytest.raises(riskplan.InputError, match="use step"):
        belief.advance()


@pytest.mark.parametrize("case", ["imprl-2-of-4", SAMPLES / "doors.pomdp"])
def test_an_endless_life_goes_on_beyond_the_periods_that_are_simulated(case):
    belief = riskplan.start_belief(case)
    steps = belief.problem.horizon + 3
    for _ in range(steps):
        action = belief.action(lambda situation: np.zeros(situation.mask.shape[:-1], int))
        belief = belief.step(action, None if belief.problem.asset else 0)
    assert (belief.period, belief.done) == (steps + 1, False)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda belief: belief.step([0, 0, 0]), "advance"),
        (lambda belief: belief.inspect("none"), "part is missing"),
        (lambda belief: belief.inspect("nome", part=0), "did you mean 'none'"),
        (lambda belief: belief.inspect(0.5, part=0), "whole number"),
        (lambda belief: belief.repair(part=-1), "whole number"),
        (lambda belief: belief.read(0, part=0), "no monitor"),
        (lambda belief: belief.advance().step([1, 0, 0]), "outcome of .* is missing"),
        (lambda belief: belief.advance().step([1, 0]), "one for each of 3"),
        (lambda belief: belief.advance().step([1, 0, 0], [0, 0, 0], failed=[1]), "no period passes"),
        (lambda belief: belief.advance(failed=[0, 1, 0]), "True or False for each"),
        (lambda belief: belief.failure_probability(1000), "ahead must be"),
    ],
)
def test_a_wrong_step_is_refused(call, message):
    with pytest.raises(riskplan.InputError, match=message):
        call(riskplan.start_belief(small_system()))
