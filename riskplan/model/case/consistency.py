"""Whether the sections of a case fit together. Faults are ValueErrors that name their place and cure."""

from typing import TYPE_CHECKING

from riskplan.errors import first_few, suggestion
from riskplan.model.case.parts import PartDescription, first_given, lone_part, system_parts
from riskplan.model.case.system import Component, System
from riskplan.model.deterioration.laws import Law

if TYPE_CHECKING:
    from riskplan.model.case.schema import Case

MAX_ENDLESS_PERIODS = 20_000


def check(case: "Case") -> None:
    if case.endless:
        _check_discount(case)
    _check_lists(case)
    if case.system:
        _check_system(case, case.system)
    else:
        _check_component(case)


def doubts(case: "Case") -> list[str]:
    """What the case says and the model leaves out, which the reader of any result must know."""
    if not (case.system and case.start_date):
        return []
    start = case.start_date.year
    older = [spot for spot in case.system.hot_spots if (spot.installed or start) < start]
    if not older:
        return []
    return [
        "Parts installed before start_date are taken as new at the start, which understates their risk: "
        f"{first_few([f'{spot.name} ({spot.installed})' for spot in older])}. To age them, move start_date "
        "back to the oldest part, and lengthen the horizon to match."
    ]


def check_addition(case: "Case", spot: Component) -> None:
    """Whether a part's own values would fit this valid system."""
    assert case.system
    (part,) = system_parts(case, case.system.model_copy(update={"components": (spot,)}))
    _check_own_keys(case, spot, part)


def _check_discount(case: "Case") -> None:
    if case.discount_rate == 0:
        raise ValueError("discount_rate: an infinite horizon needs a positive one; add it")
    if case.periods > MAX_ENDLESS_PERIODS:
        raise ValueError(
            f"discount_rate: at this rate an infinite horizon takes {case.periods} periods to simulate, and "
            f"the limit is {MAX_ENDLESS_PERIODS}; raise it, use longer periods, or give a finite horizon"
        )


def _check_lists(case: "Case") -> None:
    """A list has an entry for each period, or for each period of one year."""
    lists: dict[str, object] = {f"costs.{name}": price for name, price in case.costs.prices.items()}
    lists |= {f"limits.{name}": limit for name, limit in case.limits}
    for place, values in lists.items():
        if not isinstance(values, tuple) or len(values) in (case.horizon, case.periods_per_year):
            continue
        noun = "prices" if place.startswith("costs") else "entries"
        if case.endless:
            raise ValueError(f"{place}: under an infinite horizon, give a number or a list for one year")
        seasons = "" if case.period == "year" else f" or {case.periods_per_year}, repeated every year"
        raise ValueError(f"{place}: a list needs {case.horizon} {noun}, one a period{seasons}")


def _check_prices(case: "Case", part: PartDescription, spot: Component | None = None) -> None:
    """A price that was left out must not pass for zero."""
    own_inspection = spot.inspection_cost if spot else None
    own_repair = spot.repair_cost if spot else None
    needed = {
        "inspection": any(first_given(own_inspection, t.cost) is None for t in part.techniques.values()),
        "repair": any(first_given(own_repair, r.cost) is None for r in part.repairs.values()),
        "failure": not (case.costs.charges_downtime or part.state_costs),
    }
    for name, is_needed in needed.items():
        if is_needed and name not in case.costs.model_fields_set:
            raise ValueError(f"costs.{name}: is missing; add it")


def _check_part(case: "Case", part: PartDescription, whose: str = "") -> None:
    states = len(part.law.bin_depths)
    by_state: dict[str, tuple[object, ...] | None] = {
        **{f"inspections.{name}.table": technique.table for name, technique in part.techniques.items()},
        **{f"repairs.{name}.table": repair.table for name, repair in part.repairs.items()},
        "monitor.table": part.monitor.table if part.monitor else None,
        "costs.states": part.state_costs,
        "costs.final_value": part.final_value,
    }
    for place, rows in by_state.items():
        if rows is not None and len(rows) != states:
            noun = "rows" if place.endswith("table") else "entries"
            raise ValueError(f"{place}: needs {states} {noun}, one for each damage state{whose}")
    for name, repair in part.repairs.items():
        if repair.table and (len(repair.table[0]) != states or not part.memoryless):
            raise ValueError(
                f"repairs.{name}.table: must be {states} by {states}{whose}, and needs given matrices or "
                "the scheme 'redrawn'; otherwise use success"
            )
    if case.endless and not part.memoryless:
        raise ValueError(
            f"horizon: can be infinite only where deterioration does not depend on age, and that{whose} "
            "does; use given matrices or the scheme 'redrawn'"
        )
    if case.endless and part.final_value:
        raise ValueError("costs.final_value: an infinite horizon has no end of life; remove it")


def _check_component(case: "Case") -> None:
    part = lone_part(case)
    part.law.check_length_unit(case.length_unit)
    _check_prices(case, part)
    _check_part(case, part)
    if case.monitor and len(case.monitor.table) != len(part.law.bin_depths):
        raise ValueError(f"monitor.table: needs {len(part.law.bin_depths)} rows, one for each damage state")
    if case.repair_when == "after-detection":
        raise ValueError("repair_when: 'after-detection' is for systems; use 'on-detection'")
    if case.repair_when == "on-detection" and len(case.repairs) > 1:
        raise ValueError("repair_when: 'on-detection' leaves no choice, so give a single repair type")
    as_system = "make it a system of one part, with system: {count: 1, structure: {kind: series}}"
    if case.costs.charges_downtime:
        raise ValueError(f"costs.downtime: a failure renews a single component at once; {as_system}")
    if case.failure_seen and case.redundancy:
        raise ValueError(f"failure_seen: a redundant component shows only the losses it causes; {as_system}")
    if case.acceptance.part_failure_rate or case.acceptance.classes:
        raise ValueError("acceptance: limits for parts are for systems; use annual_failure_rate")


def _check_system(case: "Case", system: System) -> None:
    if case.repair_when == "on-detection":
        raise ValueError("repair_when: 'on-detection' is for one component; use 'after-detection'")
    checked = set()
    for spot, part in zip(system.hot_spots, system_parts(case, system), strict=True):
        _check_prices(case, part, spot)
        _check_own_keys(case, spot, part)
        if part not in checked:
            checked.add(part)
            _check_part(case, part, f" of '{spot.name}'")
            _check_common_factors(case, system, part)
    if not any(part.techniques or part.monitor or part.failure_seen for part in checked):
        raise ValueError("inspections: a system needs at least one technique")


def _check_own_keys(case: "Case", spot: Component, part: PartDescription) -> None:
    place = f"system.components: '{spot.name}'"
    if spot.inspection_cost is not None and len(part.techniques) > 1:
        raise ValueError(f"{place} has several techniques but one inspection_cost; price them in a type")
    if spot.repair_cost is not None and len(part.repairs) > 1:
        raise ValueError(f"{place} has several repair types but one repair_cost; price them in a type")
    if spot.consequence is not None and spot.consequence not in case.acceptance.classes:
        cure = suggestion(spot.consequence, case.acceptance.classes)
        raise ValueError(f"{place} has the unknown consequence class '{spot.consequence}'; {cure}")
    if spot.installed is None:
        return
    if case.start_date is None or case.endless:
        raise ValueError(f"{place} has a year of installation, which needs start_date and a finite horizon")
    if (spot.installed - case.start_date.year) * case.periods_per_year >= case.periods:
        raise ValueError(f"{place} is installed in {spot.installed}, after the horizon; check the year")


def _check_common_factors(case: "Case", system: System, part: PartDescription) -> None:
    variables = part.law.variables if isinstance(part.law, Law) else ()
    for name in system.factors.correlation:
        if name not in variables:
            raise ValueError(
                f"system.factors.correlation.{name}: is no uncertain variable of the law "
                f"'{part.law.law}'; {suggestion(name, variables)}"
            )
    if not (system.correlated or system.tables):
        return
    # That filter keeps each part's failure curve over a finite life, and not its whole damage state.
    unsupported = {
        "an infinite horizon": case.endless,
        "a repair given by a table": any(repair.table for repair in part.repairs.values()),
        "costs or values by state": bool(part.state_costs or part.final_value),
    }
    place = "system.tables" if system.tables else "system.factors.correlation"
    for feature, is_used in unsupported.items():
        if is_used:
            raise ValueError(f"{place}: cannot go with {feature}, which needs independent parts; drop one")
