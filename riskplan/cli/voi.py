from typing import Annotated

from typer import Option

import riskplan
from riskplan.cli import options, output


def command(
    case: options.Case,
    target: Annotated[
        str | None, Option(metavar="NAME", help="The hot spot that learns from the others.")
    ] = None,
    fdfs: Annotated[
        list[float] | None, Option("--fdf", metavar="X", help="An FDF of the inspected hot spots.")
    ] = None,
    year: Annotated[
        int | None, Option(metavar="T", help="The period in which several are inspected.")
    ] = None,
    episodes: options.Episodes = None,
    seed: options.Seed = 0,
    budget: options.Budget = None,
    out: options.Report = None,
    assignments: options.Overrides = None,
    as_json: options.Json = False,
) -> None:
    """Value the information from inspections or a monitor."""
    loaded = output.open_case(case, assignments, out)
    with output.progress() as progress:
        result = riskplan.voi(
            loaded,
            target=target,
            fdfs=fdfs,
            year=year,
            episodes=episodes,
            seed=seed,
            budget=budget,
            progress=progress,
        )
    output.show(result, as_json, out)
