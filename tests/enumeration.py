"""Tiny random systems, and their exact costs by enumeration of the joint states.

It follows docs/concepts.md, and shares no code with the product.
"""

import itertools
from typing import NamedTuple

import numpy as np

from riskplan.model.case.schema import Case
from tests.support import growth, rows

RISKS = ("cumulative", "independent", "renew", "annual", "imp-marl")
TIMINGS = ("staged", "single-step", "act-then-grow")


def random_system(seed, risk=None, rich=True, **changes):
    """Two unlike parts. A `rich` system draws on every feature that goes with its risk model."""
    rng = np.random.default_rng(seed)
    risk = risk or RISKS[seed % len(RISKS)]
    horizon = changes.get("horizon", 3)

    def sometimes(value, chance=0.5):
        return value if rich and rng.random() < chance else None

    def sensor(states):
        """Its second outcome grows likelier with the damage, and may come from a failure alone."""
        sure = rng.random() < 0.3
        found = np.arange(states) == states - 1 if sure else np.sort(rng.random(states))
        return {"table": np.column_stack([1 - found, found]).tolist()}

    def part_type(states, first):
        born_failed = rng.choice([0, 0.1])
        inspections = {"look": sensor(states) | {"cost": rng.uniform(0.1, 1)}}
        repairs = {"renew": {"cost": rng.uniform(2, 8), "success": sometimes(0.7) or 1}}
        if first and sometimes(True):
            inspections["scan"] = sensor(states)
        if not first and sometimes(True):
            repairs["patch"] = {
                "cost": 1.5,
                "table": sometimes(rows(rng, states, states).tolist()),
                "success": 0.6,
            }
        return {
            "deterioration": {
                "law": "matrices",
                "initial": [*rows(rng, 1, states - 1)[0] * (1 - born_failed), born_failed],
                "transitions": growth(rng, states).tolist(),
            },
            "inspections": inspections,
            "repairs": repairs,
            "monitor": sometimes(sensor(states), 0.4 if first else 0),
            "failure_seen": sometimes(True, 0 if first else 0.4),
            "state_costs": sometimes(np.sort(rng.uniform(0, 3, states)).tolist(), 0.2),
            "final_value": sometimes(np.sort(rng.uniform(0, 6, states))[::-1].tolist(), 0.2),
        }

    structure = {"kind": rng.choice(["series", "parallel"])}
    if risk in ("independent", "renew"):
        structure = {"kind": "independent"}
    if risk == "annual":
        structure = {
            "kind": "daniels",
            "intact_capacity": 3,
            "load": {"distribution": "exponential", "mean": 1},
        }
    data = {
        "name": f"random-{seed}",
        "horizon": horizon,
        "discount_rate": rng.choice([0, 0.2]),
        "costs": {
            "campaign": rng.uniform(0, 1),
            "inspection": 0.3,
            "failure": rng.uniform(20, 60, horizon).tolist(),
            "downtime": 0 if risk in ("renew", "annual") else sometimes(9.0) or 0,
        },
        "limits": {
            "inspections": sometimes(1, 0.3),
            "repairs": sometimes(rng.integers(0, 3, horizon).tolist(), 0.3),
            "spending": sometimes(rng.uniform(2, 9), 0.3),
        },
        "redundancy": 0 if risk == "annual" else rng.choice([0, 0.4]),
        "repair_when": rng.choice(["any-time", "any-time", "after-inspection", "after-detection"]),
        "decide_in_last_period": bool(rng.random() < 0.7),
        "system": {
            "types": {"a": part_type(3, first=True), "b": part_type(int(rng.integers(2, 4)), first=False)},
            "components": [{"name": "a", "type": "a"}, {"name": "b", "type": "b"}],
            "structure": structure,
            "timing": TIMINGS[seed % (3 if rich else 2)],
            "accounting": "imp-marl" if risk == "imp-marl" else "standard",
            "failures": "renew" if risk == "renew" else "stay",
            "found_failures": rng.choice(["repair", "repair", "leave"]),
        },
    }
    return Case.model_validate(data | changes)


class Note(NamedTuple):
    """What is on record for one part."""

    inspected_in: int = 0
    outcome: int = -1
    reading: int = -1
    detected: bool = False
    found: bool = False


class Node(NamedTuple):
    """`mass[0]` holds the probabilities of the joint states, and `mass[1]` the same without a collapse."""

    mass: np.ndarray
    notes: tuple
    period: int = 1
    round: int = 0
    used: tuple = (0, 0, 0.0)  # Inspections, repairs, spending.


class Enumeration:
    """`policy(node)` gives an action name for each part. Without one, the best plan is searched for."""

    def __init__(self, case, policy=None):
        self.case = case
        self.system = case.system
        self.policy = policy
        self.types = [self.system.types[part.type] for part in self.system.components]
        self.parts = range(len(self.types))
        self.staged = self.system.timing == "staged"
        self.memo = {}
        failed = np.meshgrid(*(np.arange(n) == n - 1 for n in map(self.states, self.parts)), indexing="ij")
        self.failed = np.array(failed)
        lost = self.failed * (1 - case.redundancy)
        self.down = {
            "series": 1 - (1 - lost).prod(axis=0),
            "parallel": lost.prod(axis=0),
            "independent": lost.sum(axis=0),
            "daniels": np.exp(-3 * (1 - lost.mean(axis=0))),
        }[self.system.structure.kind]
        self.annual = self.system.structure.kind == "daniels"
        self.cumulative = (
            self.system.accounting == "standard" and self.system.failures == "stay" and not self.annual
        )

    def cost(self):
        joint = np.ones(())
        for own in self.types:
            joint = np.multiply.outer(joint, own.deterioration.initial)
        return self.opening(Node(np.array([joint, joint]), tuple(Note() for _ in self.parts)))

    def states(self, part):
        return len(self.types[part].deterioration.initial)

    def weight(self, period):
        return (1 + self.case.discount_rate) ** -(period if self.staged else period - 1)

    @staticmethod
    def in_period(value, period):
        return value[period - 1] if isinstance(value, tuple) else value

    @staticmethod
    def moved(mass, part, matrix):
        return np.moveaxis(np.moveaxis(mass, 1 + part, -1) @ matrix, -1, 1 + part)

    def expect_by_state(self, mass, key):
        total = 0.0
        for part, own in enumerate(self.types):
            total += self.moved(mass, part, np.array(getattr(own, key) or [0] * self.states(part))[:, None])[
                0
            ].sum()
        return total

    # What may be done.

    def price(self, part, name):
        own = self.types[part]
        price = (own.inspections | own.repairs)[name].cost
        return self.case.costs.inspection if price is None else price

    def using(self, used, period, part, name):
        """What is used with this work too, or None if it does not fit."""
        campaign = 0 if used[0] + used[1] else self.case.costs.campaign
        inspects = name in self.types[part].inspections
        after = (used[0] + inspects, used[1] + (not inspects), used[2] + campaign + self.price(part, name))
        limits = [self.in_period(limit, period) for _, limit in self.case.limits]
        return (
            after if all(most is None or a <= most for a, most in zip(after, limits, strict=True)) else None
        )

    def outlasting(self, part, name):
        repair = self.types[part].repairs[name]
        return 1 - repair.success + repair.success * (repair.table[-1][-1] if repair.table else 0)

    def choices(self, node, part):
        """The first is what a forbidden action becomes."""
        case, own, note = self.case, self.types[part], node.notes[part]
        if node.period == case.horizon and not case.decide_in_last_period:
            return [None]
        fitting = [
            name for name in own.inspections | own.repairs if self.using(node.used, node.period, part, name)
        ]
        remedy = min(own.repairs, key=lambda name: self.outlasting(part, name))
        if note.found and self.cumulative and self.system.found_failures == "repair" and remedy in fitting:
            return [remedy, *(name for name in fitting if name in own.repairs and name != remedy)]
        may_repair = {
            "any-time": True,
            "after-inspection": note.inspected_in == max(node.period - (not self.staged), 1),
            "after-detection": note.detected,
        }[case.repair_when] or note.found
        may_inspect = note.inspected_in != node.period
        return [None, *(name for name in fitting if (may_repair if name in own.repairs else may_inspect))]

    def urgency(self, node, part):
        """A key by which the most urgent part sorts first."""
        case, own = self.case, self.types[part]
        mass = node.mass
        if not (self.staged and node.period == case.horizon):
            mass = self.moved(mass, part, np.array(own.deterioration.transitions[0]))
        failing = np.float32((mass[0] * self.failed[part]).sum() / mass[0].sum())
        alone = tuple(-(each == part) for each in self.parts)
        importance = self.down[alone] - self.down[(0,) * len(alone)]
        price = self.in_period(case.costs.failure, 1) + case.costs.downtime
        consequence = np.float32(importance * price + (own.state_costs or [0])[-1])
        return -failing * consequence, -failing, -consequence, self.system.components[part].name

    def granted(self, node, wanted):
        choices = [self.choices(node, part) for part in self.parts]
        work = {part: name if name in choices[part] else choices[part][0] for part, name in enumerate(wanted)}
        repairs = {part for part, name in work.items() if name in self.types[part].repairs}

        def turn(part):
            if part in repairs and node.notes[part].found and self.outlasting(part, work[part]) < 1:
                return int(work[part] != wanted[part])
            return 2 if part in repairs else 3

        order = sorted(work, key=lambda part: (turn(part), *self.urgency(node, part)))
        used, done = node.used, {}
        for part in order:
            if work[part] and (after := self.using(used, node.period, part, work[part])):
                used, done[part] = after, work[part]
        return done, used

    # What happens.

    def opening(self, node):
        if node.period > self.case.horizon:
            value = self.expect_by_state(node.mass, "final_value")
            return -value * (1 + self.case.discount_rate) ** -self.case.horizon
        return self.passing(node, {}, self.deciding) if self.staged else self.deciding(node)

    def closing(self, node):
        return self.opening(Node(node.mass, node.notes, node.period + 1))

    def deciding(self, node):
        total = node.mass[0].sum()
        key = ((node.mass / total).round(12).tobytes(), *node[1:])
        if key not in self.memo:
            # Not asking for a repair that is due anyway lets another failure go first.
            every = itertools.product(*({None, *self.choices(node, part)} for part in self.parts))
            options = [self.policy(node)] if self.policy else every
            self.memo[key] = min(self.working(node, wanted) for wanted in options) / total
        return self.memo[key] * total

    def working(self, node, wanted):
        work, used = self.granted(node, wanted)
        paid = node.mass[0].sum() * (used[2] - node.used[2]) * self.weight(node.period)
        repairs = {part: name for part, name in work.items() if name in self.types[part].repairs}
        looks = [(part, name) for part, name in work.items() if part not in repairs]
        node = node._replace(used=used, round=node.round + 1)
        if not self.staged:
            return paid + self.passing(node, repairs, lambda later: self.seeing(later, looks, self.closing))
        node, risk = self.repaired(node, repairs)
        return paid + risk + self.seeing(node, looks, self.deciding if looks else self.closing)

    def level(self, mass):
        return (mass[0] * self.down).sum()

    def failure_price(self, period):
        return self.case.costs.failure[period - 1] * self.weight(period)

    def repaired(self, node, repairs):
        """Also what its new failures cost."""
        mass, lasting, notes = node.mass, node.mass, list(node.notes)
        for part, name in repairs.items():
            own, states = self.types[part], self.states(part)
            repair = own.repairs[name]
            done = np.array(repair.table or [own.deterioration.initial] * states)
            mass = self.moved(mass, part, repair.success * done + (1 - repair.success) * np.eye(states))
            clearing = np.eye(states)
            clearing[-1, [0, -1]] = 1 - self.outlasting(part, name), self.outlasting(part, name)
            lasting = self.moved(lasting, part, clearing)
            notes[part] = notes[part]._replace(outcome=-1, detected=False, found=False)
        counts = self.cumulative and (self.staged or node.period > 1)
        risk = (self.level(mass) - self.level(lasting)) * self.failure_price(node.period) if counts else 0
        return node._replace(mass=mass, notes=tuple(notes)), risk

    def passing(self, node, repairs, then):
        start = self.level(node.mass)
        cost = self.case.costs.downtime * start + self.expect_by_state(node.mass, "state_costs")
        cost *= self.weight(node.period)
        node, new_failures = self.repaired(node, repairs)
        before, mass = self.level(node.mass), node.mass
        for part, own in enumerate(self.types):
            if not (part in repairs and self.system.timing == "single-step"):
                mass = self.moved(mass, part, np.array(own.deterioration.transitions[0]))
        risk = after = self.level(mass)
        if self.annual:
            risk = (mass[1] * self.down).sum()
            mass = np.array([mass[0], mass[1] * (1 - self.down)])
        elif self.cumulative and node.period > 1:
            risk = after - before
        elif self.system.accounting == "imp-marl" and after >= start * (1 - 1e-12):
            risk = after - start
        looks = [(part, "loss") for part in self.parts if self.system.failures == "renew"]
        looks += [(part, "failed") for part in self.parts if self.types[part].failure_seen]
        looks += [(part, "monitor") for part in self.parts if self.types[part].monitor]
        later = self.seeing(node._replace(mass=mass), looks, then)
        return cost + new_failures + risk * self.failure_price(node.period) + later

    def seeing(self, node, looks, then):
        if not looks:
            return then(node)
        (part, name), *rest = looks
        own, failed = self.types[part], np.eye(self.states(part))[-1]
        shows = {"failed": failed, "loss": failed * (1 - self.case.redundancy)}.get(name)
        sensor = own.monitor if name == "monitor" else own.inspections.get(name)
        total = 0.0
        for outcome, likelihood in enumerate(np.array(sensor.table).T if sensor else (1 - shows, shows)):
            mass, note = self.moved(node.mass, part, np.diag(likelihood)), node.notes[part]
            if mass[0].sum() < 1e-14:
                continue
            if name in own.inspections:
                note = note._replace(
                    inspected_in=node.period, outcome=outcome, detected=note.detected or outcome > 0
                )
            if name == "monitor":
                note = note._replace(reading=outcome)
            if outcome:
                note = note._replace(found=(mass[0] * self.failed[part]).sum() >= 0.9 * mass[0].sum())
            if outcome and name == "loss":
                mass = self.moved(mass, part, np.array([own.deterioration.initial] * len(failed)))
                note = note._replace(outcome=-1, detected=False, found=False)
            notes = (*node.notes[:part], note, *node.notes[part + 1 :])
            total += self.seeing(node._replace(mass=mass, notes=notes), rest, then)
        return total
