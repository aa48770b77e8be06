"""The options that commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Case = Annotated[str, Argument(metavar="CASE", help="A built-in name, a YAML file or a .pomdp file.")]
Overrides = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a key of the case, such as costs.failure=1000."),
]
Json = Annotated[bool, Option("--json", help="Print only JSON on standard output.")]
Episodes = Annotated[int | None, Option(metavar="N", help="Simulated lives behind each figure.")]
Seed = Annotated[int, Option(metavar="S", help="Seeds planning and evaluation.")]
Budget = Annotated[float | None, Option(metavar="SECONDS", help="Each planner's planning time.")]
Workers = Annotated[
    int | None, Option(metavar="N", help="Cores to use; by default RISKPLAN_WORKERS, or else all.")
]
Truth = Annotated[
    str,
    Option(metavar="model|physics|CASE", help="The world under evaluation; policies keep their own filter."),
]
Report = Annotated[
    Path | None, Option("--out", metavar="DIR", help="Write a report, figures and tables here.")
]
SPEC_HELP = "NAME[:key=value,...]; parameters left out are tuned."
