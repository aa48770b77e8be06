import itertools
from pathlib import Path
from typing import Annotated

from typer import Option

import riskplan
from riskplan.cli import options, output


def command(
    case: options.Case,
    history: Annotated[
        Path | None, Option(metavar="FILE", help="The record, as CSV or xlsx, if there is one.")
    ] = None,
    policy: Annotated[Path | None, Option(metavar="FILE", help="A policy that train saved.")] = None,
    planner: Annotated[
        str | None, Option("--planner", "-p", metavar="SPEC", help="Plan now with this; auto by default.")
    ] = None,
    now: Annotated[
        str | None,
        Option(metavar="WHEN", help="A period, a date or 'today'; by default where the record ends."),
    ] = None,
    date_order: Annotated[
        str | None, Option(metavar="dmy|mdy", help="How to read dates such as 03/04/2020.")
    ] = None,
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="The record's code page, such as cp1250.")
    ] = None,
    failure_seen: Annotated[
        bool,
        Option(
            "--failure-seen", help="Any failure until now would have been noticed, so service is evidence."
        ),
    ] = False,
    keep_policy: Annotated[
        bool, Option("--keep-policy", help="Overrule the policy only for safety, not to save money.")
    ] = False,
    episodes: options.Episodes = None,
    seed: options.Seed = 0,
    budget: Annotated[
        float | None, Option(metavar="SECONDS", help="The time for planning and advising together.")
    ] = None,
    workers: options.Workers = None,
    out: Annotated[
        Path | None, Option("--out", metavar="DIR", help="Write the workbook and a report here.")
    ] = None,
    assignments: options.Overrides = None,
    as_json: options.Json = False,
) -> None:
    """Say what to do now and plan the remaining life, given an asset's record or none."""
    if policy and planner:
        raise riskplan.InputError("give --policy or --planner, not both")
    loaded = output.open_case(case, assignments, out)
    with output.progress() as progress:
        result = riskplan.advise(
            loaded,
            history,
            policy or planner or "auto",
            now=now,
            episodes=episodes,
            seed=seed,
            budget=budget,
            date_order=date_order,
            encoding=encoding,
            failure_seen=failure_seen,
            keep_policy=keep_policy,
            workers=workers,
            progress=progress,
        )
    output.show(result, as_json)
    if history and out:
        _keep_filled_workbook(history, out)
    output.save(result, out)


def _keep_filled_workbook(history: Path, out: Path) -> None:
    """The new workbook has the same events, but not the user's notes or further sheets."""
    from riskplan.report.advice import WORKBOOK
    from riskplan.storage import write_all

    if history.resolve() == (out / WORKBOOK).resolve():
        copies = (out / f"filled-{number}-{WORKBOOK}" for number in itertools.count(1))
        copy = next(path for path in copies if not path.exists())
        write_all({copy: history.read_bytes()})
        output.tell(f"The workbook that you filled in is kept as {copy}")
