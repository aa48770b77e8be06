from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from riskplan.cli import options, output


def command(
    file: Annotated[Path, Argument(metavar="[FILE]", help="The case to write.")] = Path("case.yaml"),
    system: Annotated[
        bool, Option("--system", help="A system, with a spreadsheet of hot spots beside it.")
    ] = False,
    assignments: options.Overrides = None,
    as_json: options.Json = False,
) -> None:
    """Write a commented case to edit."""
    from riskplan.formats.templates import write_template

    files = [str(path) for path in write_template(file, system, output.overrides(assignments))]
    output.announce(
        {"files": files}, f"Wrote {' and '.join(files)}. Edit, then run: riskplan compare {file}", as_json
    )
