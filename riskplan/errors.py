"""Errors that a user can cure. The command line prints them as one message and exits with 2."""

import difflib
from collections.abc import Iterable, Sequence
from importlib.util import find_spec


class InputError(ValueError):
    """A file, option or argument is wrong; the message names the place and the cure."""


class InputWarning(UserWarning):
    """Something in the input was passed over, or may not be what the user meant."""


class ImpossibleEvidence(InputError):
    """An observation has probability zero under the model."""

    def __init__(self, period: int, action: str, outcome: str) -> None:
        super().__init__(period, action, outcome)
        self.period, self.action, self.outcome = period, action, outcome

    def __str__(self) -> str:
        return (
            f"period {self.period}: outcome '{self.outcome}' of action '{self.action}' is impossible "
            "under the model, given what was seen before"
        )


def suggestion(word: object, known: Iterable[str]) -> str:
    """The cure for an unknown name: the closest known one, or the list of them."""
    names = list(known)
    if close := difflib.get_close_matches(str(word), names, n=1, cutoff=0.7):
        return f"did you mean '{close[0]}'?"
    if not names:
        return "there is none to choose from"
    return f"choose from {', '.join(names[:30])}{', …' if len(names) > 30 else ''}"


def first_few(items: Sequence[object]) -> str:
    return ", ".join(map(str, items[:10])) + (f" and {len(items) - 10} more" if len(items) > 10 else "")


def missing_extra(module: str, extra: str) -> str | None:
    """How to install an optional dependency, if it is missing."""
    if find_spec(module) is not None:
        return None
    return (
        f"it needs the '{extra}' extra, riskplan[{extra}]: "
        f'run pip install ".[{extra}]" in the riskplan checkout'
    )


def require_extra(module: str, extra: str, purpose: str) -> None:
    if cure := missing_extra(module, extra):
        raise InputError(f"{purpose}: {cure}")
