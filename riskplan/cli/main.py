"""The `riskplan` command."""

import sys
import warnings
from typing import Annotated, Any

import typer

import riskplan
from riskplan.cli import advise, cases, compare, evaluate, export, init, reproduce, study, train, voi
from riskplan.cli.output import guarded_streams, tell
from riskplan.errors import InputError, InputWarning

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
for _module in (cases, compare, train, evaluate, advise, voi, reproduce, study, export, init):
    app.command(_module.__name__.rpartition(".")[2])(_module.command)


def _version(asked: bool) -> None:
    if asked:
        print(riskplan.__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Print the version.")] = False,
) -> None:
    """When and where to inspect and repair a deteriorating structure."""


def _warn(message: Warning | str, category: type[Warning], *_: Any) -> None:
    tell(f"Warning: {message}" if issubclass(category, InputWarning) else f"{category.__name__}: {message}")


def main(arguments: list[str] | None = None) -> None:
    """Exits with 2 on bad input, 1 if a study has failed cells, and 130 after Ctrl-C."""
    with guarded_streams(), warnings.catch_warnings():
        warnings.showwarning = _warn  # type: ignore[assignment]
        try:
            app(arguments, prog_name="riskplan")
        except InputError as error:
            tell(f"Error: {error}")
            sys.exit(2)
