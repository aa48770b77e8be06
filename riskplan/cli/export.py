from pathlib import Path
from typing import Annotated

from typer import Option

import riskplan
from riskplan.cli import options, output


def command(
    case: options.Case,
    out: Annotated[Path | None, Option(metavar="FILE", help="NAME.pomdp by default.")] = None,
    discount: Annotated[
        float | None, Option(metavar="X", help="The file's discount factor; costs are scaled to cancel it.")
    ] = None,
    assignments: options.Overrides = None,
    as_json: options.Json = False,
) -> None:
    """Write a single component as a .pomdp file."""
    loaded = output.open_case(case, assignments)
    path = out or Path(f"{Path(loaded.name).name}.pomdp")
    if out is None and path.exists():
        raise riskplan.InputError(f"{path}: exists already; name it with --out to replace it")
    facts = riskplan.export(loaded, path, discount=discount)
    output.announce(
        facts,
        "Wrote {file}: {states} states, {actions} actions, {observations} observations.".format(**facts),
        as_json,
    )
