from typing import Annotated

from typer import Argument

import riskplan
from riskplan.cli import options, output


def command(
    names: Annotated[
        list[str] | None, Argument(metavar="[PAPER|CASE]...", help="All by default, which takes minutes.")
    ] = None,
    episodes: options.Episodes = None,
    seed: options.Seed = 0,
    budget: options.Budget = None,
    out: options.Report = None,
    assignments: options.Overrides = None,
    as_json: options.Json = False,
) -> None:
    """Set our figures beside the papers' tables."""
    overrides = output.overrides(assignments)
    output.require_report(out)
    with output.progress() as progress:
        result = riskplan.reproduce(
            *names or (), overrides=overrides, episodes=episodes, seed=seed, budget=budget, progress=progress
        )
    output.show(result, as_json, out)
