"""From a case with a `system` to its problem."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from riskplan.arrays import Array
from riskplan.errors import InputError
from riskplan.model.case.parts import first_given, system_parts
from riskplan.model.case.schema import Case
from riskplan.model.case.system import System
from riskplan.model.deterioration.factor_states import FactorStates
from riskplan.model.deterioration.factors import factor_prior, given_hot_spot
from riskplan.model.deterioration.laws import Law, Matrices
from riskplan.model.ledger import CONDITION, DOWNTIME, FINAL_VALUE, Ledger
from riskplan.model.part import Part
from riskplan.model.problems.system import SystemProblem, Wiring
from riskplan.model.risk import risk_model_of
from riskplan.model.structure.diagram import Diagram
from riskplan.model.structure.kinds import Independent
from riskplan.model.system.equipment import Equipment
from riskplan.model.system.work import AFTER_DETECTION, AFTER_INSPECTION, ANY_TIME, WorkRules

MAX_PRICES = 25_000_000  # A run holds five arrays of the ledger's size, so this is about 1 GB.
_REPAIR_RULES = {
    "any-time": ANY_TIME,
    "after-inspection": AFTER_INSPECTION,
    "after-detection": AFTER_DETECTION,
}


def build_system(case: Case, system: System) -> SystemProblem:
    _check_risk(case, system)
    descriptions = system_parts(case, system)
    number = {description: place for place, description in enumerate(dict.fromkeys(descriptions))}
    kinds = tuple(Part.of(description, case) for description in number)
    kind = np.array([number[description] for description in descriptions])
    equipment = Equipment.of(kinds)
    _check_ledger_size(len(kind), len(equipment.actions) - 1, case.periods)
    if system.correlated and not system.tables:
        kinds = _with_factor_states(case, kinds)
    prior = factor_prior(kinds[0].factors)
    if system.tables:
        kinds, prior = _with_given_tables(kinds, Path(system.tables), system.correlated)
    by_state = _is_filtered_by_state(case, system, kinds)
    for part in kinds:
        # A table that cannot be built is refused now, and not in the middle of a run.
        _ = part.chain if by_state else part.hot_spot
    ledger = _ledger(case, system, kinds, kind, equipment)
    wiring = _wiring(case, system)
    return SystemProblem(
        name=case.name,
        case=case,
        system=system,
        names=tuple(spot.name for spot in system.hot_spots),
        kinds=kinds,
        kind=kind,
        factor_prior=prior,
        wiring=wiring,
        diagram=_diagram(case, system, wiring),
        actions=equipment.actions,
        equipment=equipment,
        rules=_rules(case, system, kind, equipment, ledger),
        risk=risk_model_of(system),
        ledger=ledger,
        last_decision=case.last_decision,
        endless_discount=case.endless_discount,
        filtered_by_state=by_state,
    )


def _check_risk(case: Case, system: System) -> None:
    annual = system.structure.annual
    renews = system.failures == "renew"
    if annual and (case.period != "year" or system.accounting != "standard" or case.endless):
        raise InputError(
            "system.structure: an annual load needs yearly periods, a finite horizon "
            "and the standard accounting"
        )
    if case.costs.charges_downtime and (annual or renews):
        cause = "a collapse under a load is final" if annual else "a loss renews its part at once"
        raise InputError(f"costs.downtime: {cause}, so no period begins with the system down; remove it")
    if renews and (not isinstance(system.structure, Independent) or system.accounting != "standard"):
        raise InputError(
            "system.failures: 'renew' needs the structure 'independent' and the standard accounting"
        )
    members = {(spot.member or spot.name).casefold() for spot in system.hot_spots}
    if renews and len(members) < len(system.hot_spots):
        raise InputError(
            "system.failures: under 'renew' each part is a loss of its own; drop the shared members"
        )


def _check_ledger_size(parts: int, actions: int, periods: int) -> None:
    if (prices := parts * actions * periods) > MAX_PRICES:
        raise InputError(
            f"system: {parts} parts with {actions} kinds of work over {periods} periods need {prices} "
            f"prices, and the limit is {MAX_PRICES}; use fewer or longer periods, or split the system"
        )


def _with_factor_states(case: Case, kinds: Sequence[Part]) -> tuple[Part, ...]:
    laws = [part.law for part in kinds if isinstance(part.law, Law)]
    states = FactorStates(laws, case.periods, kinds[0].years, case.discount_rate)
    factors = states.chosen(kinds[0].factors)
    doubts = states.doubts(kinds[0].factors, factors)
    return tuple(dataclasses.replace(part, factors=factors, factor_doubts=doubts) for part in kinds)


def _with_given_tables(kinds: Sequence[Part], path: Path, correlated: bool) -> tuple[tuple[Part], Array]:
    part = kinds[0]
    hot_spot, prior = given_hot_spot(path, correlated, part.periods)
    if len(kinds) > 1 or hot_spot.likelihood.shape != (part.bins, len(part.technique.names)):
        raise InputError("system.tables: needs identical hot spots, with the case's bins and outcomes")
    return (dataclasses.replace(part, given_hot_spot=hot_spot),), prior


def _is_filtered_by_state(case: Case, system: System, kinds: Sequence[Part]) -> bool:
    """Both filters are exact. Histories serve common factors, and are faster where records repeat."""
    if system.correlated or system.tables:
        return False

    def needs_states(part: Part) -> bool:
        has_parameter = isinstance(part.law, Matrices) and len(part.law.parameter.prior) > 1
        return has_parameter or bool(part.further_costs) or any(each.table for each in part.repairs.values())

    def has_varied_records(part: Part) -> bool:
        return bool(part.monitor) or part.failure_seen or not part.perfect_repairs

    if case.endless or any(map(needs_states, kinds)):
        return True
    varied = (
        system.timing == "act-then-grow" or system.failures == "renew" or any(map(has_varied_records, kinds))
    )
    return varied and all(part.memoryless for part in kinds)


def _ledger(case: Case, system: System, kinds: Sequence[Part], kind: Array, equipment: Equipment) -> Ledger:
    """An item for each action and component, whether or not the component has that action."""
    inspections: list[float | None] = []
    repairs: list[float | None] = []
    spots = system.hot_spots
    for action in range(1, len(equipment.actions)):
        for spot, own in zip(spots, kind, strict=True):
            name = equipment.methods[own][action]
            if action in equipment.actions.inspections:
                price = None if name is None else kinds[own].techniques[name].cost
                inspections.append(first_given(spot.inspection_cost, price))
            else:
                price = None if name is None else kinds[own].repairs[name].cost
                repairs.append(first_given(spot.repair_cost, price))
    used = {name for part in kinds for name in part.further_costs}
    if case.costs.charges_downtime:
        used.add(DOWNTIME)
    further = [name for name in (DOWNTIME, CONDITION, FINAL_VALUE) if name in used]
    return Ledger.of_case(case, inspections, repairs, further)


def _rules(case: Case, system: System, kind: Array, equipment: Equipment, ledger: Ledger) -> WorkRules:
    start = case.start_date.year if case.start_date else 0
    years_late = np.array([max((spot.installed or start) - start, 0) for spot in system.hot_spots])
    return WorkRules(
        available=equipment.available[kind],
        mends=equipment.leaves_failed[kind] < 1,
        remedy=equipment.remedies(system, case.costs)[kind],
        first_period=1 + years_late * case.periods_per_year,
        limits=case.limits.by_period(case.periods),
        prices=ledger.prices / np.maximum(ledger.discounts[:, None], np.finfo(float).tiny),
        first_repair=equipment.actions.repairs[0],
        repair_when=_REPAIR_RULES[case.repair_when],
        last_decision=case.last_decision,
        outcome_delay=0 if system.timing == "staged" else 1,
        limited=case.limits.binding,
    )


def _wiring(case: Case, system: System) -> Wiring:
    spots = system.hot_spots
    members = [(spot.member or spot.name).casefold() for spot in spots]
    ordered = system.structure.order(list(dict.fromkeys(members)))
    place = {name.casefold(): index for index, name in enumerate(ordered)}
    severity = 1 - np.array([first_given(spot.redundancy, case.redundancy) for spot in spots], dtype=float)
    groups = [spot.group.casefold() if system.correlated else "" for spot in spots]
    group = np.unique(groups, return_inverse=True)[1]
    if group.any() and not isinstance(system.structure, Independent):
        raise InputError("system.components: several groups need the structure 'independent'; use one group")
    if system.structure.annual and severity.min() < 1:
        raise InputError("redundancy: a structure under a load has its own redundancy; leave this at 0")
    return Wiring(np.array([place[member] for member in members]), severity, group, len(place))


def _diagram(case: Case, system: System, wiring: Wiring) -> Diagram:
    own = [spot.failure_cost for spot in system.hot_spots]
    if all(cost is None for cost in own):
        return system.structure.diagram(wiring.members)
    unit = case.costs.failure
    if not isinstance(system.structure, Independent) or wiring.members < len(own):
        raise InputError(
            "system.components: failure_cost needs the structure 'independent', and no shared members"
        )
    if isinstance(unit, tuple) or unit == 0:
        raise InputError(
            "costs.failure: must be one positive number where components have their own failure_cost"
        )
    return Diagram.additive([1.0 if cost is None else cost / unit for cost in own])
