"""What advice says in sentences."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from riskplan.formats.record.events import Event
from riskplan.model.deterioration.corrosion import Corrosion
from riskplan.studies.advice.ahead.choice import Choice
from riskplan.studies.advice.ahead.options import NEVER
from riskplan.studies.advice.assets.base import Asset
from riskplan.studies.advice.past.condition import Condition
from riskplan.studies.advice.past.history import History
from riskplan.studies.advice.result import Stake, Surprise, Verdict, Visit
from riskplan.studies.advice.years import Years

_MOST_NAMED = 8
_MOST_SURPRISES = 5
_TINY = 1e-12
_SLIGHT = 1e-3  # A loss under this share of the price is not worth a mention.


def listed(names: Sequence[str], most: int = _MOST_NAMED) -> str:
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _names(asset: Asset, marked: np.ndarray) -> str:
    return listed([asset.names[part] for part in np.flatnonzero(marked)])


def _chance(value: float) -> str:
    if value < _TINY:
        return f"under {_TINY:g}"
    return f"{value:.2g}" if value >= 0.01 else f"{value:.1e}"


def _money(amount: float, unit: str) -> str:
    return f"{amount:,.0f} {unit}".strip() if amount >= 100 else f"{amount:.2g} {unit}".strip()


def finding(asset: Asset, event: Event) -> str | None:
    """What a row found, with its unit."""
    part = asset.parts[event.component]
    if event.size is not None:
        bound = "<" if event.size_is_upper_bound else ">" if event.size_is_lower_bound else ""
        lost = " lost" if isinstance(part.law, Corrosion) else ""
        return f"{bound}{event.size:.4g} {asset.problem.case.length_unit}{lost}"
    if event.kind == "inspection":
        return part.techniques[event.method].names[event.outcome]
    return part.monitor.names[event.outcome] if event.kind == "monitor" and part.monitor else None


def headline(
    history: History,
    condition: Condition,
    choice: Choice,
    visits: list[Visit],
    verdict: Verdict | None,
    surprises: list[Surprise],
) -> list[str]:
    asset = history.asset
    years = Years(asset.problem.case)
    period = history.belief.period
    lines = _failures(history, condition, choice)
    lines.append(f"In {years.name(period)}: {_work(asset, choice.chosen.first)}.")
    later = visits[np.count_nonzero(choice.chosen.first) :]
    if later:
        actions = np.zeros(len(asset.names), int)
        for visit in reversed([each for each in later if each.period == later[0].period]):
            actions[asset.names.index(visit.component)] = asset.actions.index(visit.action)
        when = "then" if later[0].period == period else f"next, in {years.name(later[0].period)}"
        lines.append(f"If nothing is found, {when}: {_work(asset, actions)}.")
    else:
        lines.append("If nothing is found, no further work is planned.")
    if surprises:
        place = f" in row {surprises[0].row}" if surprises[0].row else ""
        chance = _chance(surprises[0].chance)
        lines.append(
            f"The record and the model disagree{place}: the model gave that a probability of {chance}."
        )
    if verdict:
        lines.append(_on_limits(asset, verdict))
    return lines


def _failures(history: History, condition: Condition, choice: Choice) -> list[str]:
    asset = history.asset
    certain = history.marked(history.failures)
    lines = []
    for parts, how in ((certain, ""), (condition.has_failed & ~certain, " very likely")):
        if parts.any():
            verb = "has" if parts.sum() == 1 else "have"
            duty = "; the case allows that to be left" if asset.leaves_failures else " and must be repaired"
            lines.append(f"{_names(asset, parts)} {verb}{how} failed{duty}.")
    waiting = choice.chosen.must_repair & ~asset.is_repair(choice.chosen.first)
    if waiting.any():
        lines.append(
            f"The case's limits on work leave no room in this period to repair {_names(asset, waiting)}."
        )
    return lines


def _work(asset: Asset, actions: np.ndarray) -> str:
    pieces = []
    for action in (*asset.actions.repairs, *asset.actions.inspections):
        if (actions == action).any():
            verb, _, method = asset.actions[action].partition(":")
            has_choice = len(asset.actions.repairs if verb == "repair" else asset.actions.inspections) > 1
            pieces.append(f"{verb} {_names(asset, actions == action)}{f' ({method})' if has_choice else ''}")
    return "; ".join(pieces) or "no work"


def _on_limits(asset: Asset, verdict: Verdict) -> str:
    is_count = verdict.part is None and asset.problem.risk_measure == "expected losses"
    measure = "expected losses of" if is_count else "a failure probability of"
    place = f" for {verdict.part}" if verdict.part else ""
    worst = f"{measure} {verdict.rate:.2e}{place} in the worst year, against a limit of {verdict.limit:.3g}"
    if not verdict.within_limits:
        return f"No plan that was tried meets the acceptance limit. This is the safest, with {worst}."
    if verdict.verdict == "met":
        return f"The plan meets the acceptance limit, with {worst}."
    return f"The plan is estimated to meet the acceptance limit, but it is too close to tell: {worst}."


def why(asset: Asset, visit: Visit, has_failed: bool) -> str:
    unit = asset.problem.case.costs.unit
    years = Years(asset.problem.case)

    def at_stake(stake: Stake) -> str:
        doubt = "" if stake.trusted else ", not to be trusted"
        loss = (
            f" (+{_money(stake.loss, unit)} expected loss)"
            if stake.loss and stake.loss > _SLIGHT * visit.price
            else ""
        )
        return f"leaves P(failed by {years.name(stake.until)}) at {_chance(stake.failure)}{doubt}{loss}"

    cost = f"Costs {_money(visit.price, unit)}."
    if has_failed and visit.action.startswith("repair"):
        return f"{cost} The part has failed, and stays so until this is done."
    if visit.skipped.until == visit.delayed.until:
        return f"{cost} Skipping it, or a year's delay, {at_stake(visit.skipped)}."
    return f"{cost} Skipping it {at_stake(visit.skipped)}; a year's delay {at_stake(visit.delayed)}."


def warnings(
    history: History, condition: Condition, surprises: list[Surprise], untrusted: list[str]
) -> list[str]:
    asset = history.asset
    lines = [_on_surprise(each) for each in surprises[:_MOST_SURPRISES]]
    if len(surprises) > _MOST_SURPRISES:
        rows = listed([str(each.row) for each in surprises[_MOST_SURPRISES:]])
        lines.append(f"The record and the model also disagree in rows {rows}.")
    if untrusted:
        lines.append(
            f"Some failure probabilities of {listed(untrusted)} cannot be trusted to a factor of 2. "
            "They are marked with a question mark."
        )
    years = Years(asset.problem.case)
    ended = years.last_day(history.belief.period)
    if ended and ended < date.today():
        lines.append(
            f"This advice is for the period that ended on {ended}. If nothing has been done since, "
            "ask with --now today."
        )
    return lines


def _on_surprise(surprise: Surprise) -> str:
    chance = _chance(surprise.chance)
    if surprise.row is None:
        fact = (
            f"{surprise.found} rows show damage where {surprise.expected:.3g} were expected, "
            f"which is very unlikely, with a probability of at most {chance}"
        )
    else:
        side = "bad" if surprise.worse else "good"
        fact = (
            f"row {surprise.row} ({surprise.component}) was very unlikely, "
            f"with a probability of {chance} for a finding at least so {side}"
        )
    if surprise.passed_over:
        fact += ". It is passed over in favour of the earlier finding"
    return f"The record and the model disagree: {fact}. Check both; all figures here assume the model."


def notes(history: History, condition: Condition, choice: Choice, visits: list[Visit]) -> list[str]:
    asset = history.asset
    options = choice.options
    lines = list(history.notes)
    if asset.problem.case.repair_when == "on-detection":
        lines += [
            f"Row {event.row.number} has a detection with no repair, although the case repairs every one."
            for event in history.findings.values()
        ]
    if not history.events:
        lines.append("The record has no rows.")
    if history.failure_seen:
        lines.append("The years in service count as evidence, since any failure would have been noticed.")
    now = history.belief.elapsed
    read = {event.component for event in history.events if event.kind == "monitor" and event.period == now}
    unread = np.array(
        [part.monitor is not None and place not in read for place, part in enumerate(asset.parts)]
    )
    if now and unread.any():
        lines.append(f"The record has no monitor reading for period {now} ({_names(asset, unread)}).")
    if (misjudged := condition.underrated & history.marked(history.findings) & ~condition.has_failed).any():
        lines.append(
            f"The finite model that the policy uses underrates the risk of {_names(asset, misjudged)}, "
            "so the advice and its costs follow the continuous law there."
        )
    if (overruled := options.urgent & ~asset.is_repair(options.by_policy)).any():
        lines.append(
            f"The policy would not repair {_names(asset, overruled)} now, but one year's risk is above the "
            "price of the repair."
        )
    worked = [visit.component for visit in visits if visit.period == history.belief.period]
    left = options.found & ~condition.has_failed & ~np.isin(asset.names, worked)
    if left.any():
        lines.append(f"What was found in {_names(asset, left)} is left for now. It can still be repaired.")
    own = next(iter(choice.futures))
    if choice.chosen is not own:
        reason = "is dearer"
        if choice.for_safety:
            reason = f"{'breaks' if choice.futures[own].excess else 'is too close to'} the acceptance limit"
        cure = " Plan again, or see its calendar with --keep-policy." if choice.chosen.name == NEVER else ""
        lines.append(f"The policy's own choice {reason}, so the advice is '{choice.chosen.name}'.{cure}")
    if asset.problem.endless_discount is not None:
        years = -(-condition.span // asset.problem.periods_per_year)
        lines.append(
            f"The life is endless. The plan shows {years} years, and its end stands for the end of life."
        )
    return lines
