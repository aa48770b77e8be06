"""Results go to standard output; progress and messages go to standard error."""

import contextlib
import errno
import json
import os
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TextIO

import riskplan

_BAR_SECONDS = 0.1
_PLAIN_SECONDS = 10
_NO_READER = (errno.EPIPE, errno.ECONNRESET, errno.EBADF, errno.EINVAL)  # The last is Windows' broken pipe.


class _Stream:
    """A standard stream that drops what it cannot write, so that the command still writes its files."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream or open(os.devnull, "w")  # noqa: SIM115
        self.fault: OSError | None = None
        if hasattr(self._stream, "reconfigure"):
            self._stream.reconfigure(errors="replace")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._try(self._stream.write, text)
        return len(text)

    def flush(self) -> None:
        self._try(self._stream.flush)

    def _try(self, method: Callable[..., Any], *arguments: str) -> None:
        try:
            method(*arguments)
        except OSError as error:
            self.fault = error
            with open(os.devnull, "w") as nowhere:  # Or the flush at exit would fail again.
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextlib.contextmanager
def guarded_streams() -> Iterator[None]:
    """A reader that leaves, as `head` does, is no error. A full disk is, once all else is done."""
    results, messages = _Stream(sys.stdout), _Stream(sys.stderr)
    with contextlib.redirect_stdout(results), contextlib.redirect_stderr(messages):
        try:
            yield
        finally:
            results.flush()
            if results.fault and results.fault.errno not in _NO_READER:
                tell(f"Error: standard output cannot be written ({results.fault.strerror}); free some space")
                sys.exit(2)


def tell(text: object) -> None:
    from riskplan.report.table import printable

    print(printable(text), file=sys.stderr)


def overrides(assignments: list[str] | None) -> dict[str, Any]:
    from riskplan.formats.case_file import parse_overrides

    return parse_overrides(assignments or [])


def open_case(case: str, assignments: list[str] | None, out: Path | None = None) -> Any:
    """Also makes sure, before any long work, that the report can be written."""
    loaded = riskplan.load_case(case, overrides(assignments))
    require_report(out)
    return loaded


def require_report(out: Path | None) -> None:
    from riskplan.storage import require_writable

    if out:
        require_writable(out / "report.html")


@contextlib.contextmanager
def progress() -> Iterator[Callable[[str, float | None, str], None]]:
    """Bars on a terminal. Elsewhere, as in a log, a line now and then."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    from riskplan.report.table import printable

    console = Console(stderr=True)
    tasks: dict[str, Any] = {}
    shown_at = time.monotonic()
    bars = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.fields[status]}", markup=False),
        console=console,
        transient=True,
        auto_refresh=False,  # A thread that draws could hold the console's lock as a worker is forked.
    )

    def report(task: str, share: float | None, status: str) -> None:
        nonlocal shown_at
        waited = time.monotonic() - shown_at
        if console.is_terminal:
            if task not in tasks:
                tasks[task] = bars.add_task(printable(task), total=1, status="")
            bars.update(tasks[task], completed=share, status=printable(status))
            if waited >= _BAR_SECONDS or share == 1:
                bars.refresh()
                shown_at = time.monotonic()
        elif waited >= _PLAIN_SECONDS:
            tell(f"{task}: {share or 0:.0%} {status}")
            shown_at = time.monotonic()

    with bars if console.is_terminal else contextlib.nullcontext():
        yield report


def console() -> Any:
    """Piped output is not folded to a terminal's width."""
    from rich.console import Console

    return Console() if sys.stdout.isatty() else Console(width=200)


def show(result: Any, as_json: bool, out: Path | None = None) -> None:
    """Prints first, so that nothing is lost if the report cannot be written."""
    if as_json:
        print(result.to_json(), flush=True)
    else:
        result._print(console())
    save(result, out)


def save(result: Any, out: Path | None) -> None:
    if out:
        tell(f"Report: {result.save(out)}")


def announce(facts: dict[str, Any], sentence: str, as_json: bool) -> None:
    from riskplan.report.table import printable

    print(json.dumps(facts) if as_json else printable(sentence))
