"""The cells and rows of a user's table, whichever kind of file they came from."""

import re
import unicodedata
import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NoReturn

from riskplan.errors import InputError, InputWarning, suggestion

MAX_ROWS = 100_000
MAX_COLUMNS = 200
HEADER_WITHIN = 50
# What Excel and LibreOffice show for a formula that failed, in several languages.
_ERROR_VALUE = re.compile(r"#(n/a|n/b|n/d|nv|[a-zà-ü¡¿/0_]{3,14}[!?])|#{3,}|err:[0-9]{3}", re.IGNORECASE)


@dataclass(frozen=True)
class Formatted:
    """A workbook's number whose format adds something: a unit, or the zeros of `007` and `1.10`."""

    value: float
    unit: str
    shown: str

    def __str__(self) -> str:
        return self.shown


@dataclass(frozen=True)
class Unreadable:
    """A cell that has no value to trust. It is a fault only in a column that is read."""

    shown: str
    fault: str

    def told(self, column: str) -> str:
        return f"unknown {column} '{self.shown[:40]}': {self.fault}"

    def __str__(self) -> str:
        return self.shown


Cell = str | float | date | Formatted | Unreadable


@dataclass(frozen=True)
class Grid:
    """All cells of a sheet. Rows and columns count from 0, and a blank cell is the empty text."""

    rows: list[list[Cell]]
    merged: list[tuple[range, range]] = field(default_factory=list)  # The rows and columns of each block.
    hidden_rows: Collection[int] = ()
    hidden_columns: Collection[int] = ()


@dataclass(frozen=True)
class Row:
    source: str
    number: int
    cells: dict[str, Cell]  # Blank ones are left out.

    def fail(self, fault: str) -> NoReturn:
        raise InputError(f"{self.source}, row {self.number}: {fault}")

    def warn(self, doubt: str) -> None:
        warnings.warn(f"{self.source}, row {self.number}: {doubt}", InputWarning, stacklevel=2)

    def text(self, column: str) -> str:
        return text_of(self.cells.get(column, ""))

    def holds_date(self, column: str) -> bool:
        return isinstance(self.cells.get(column), date)

    def choice(self, column: str, names: Sequence[str]) -> str:
        """The one of `names` that a cell gives, in any letter case."""
        return self.match(column, self.text(column), names)

    def match(self, noun: str, text: str, names: Sequence[str]) -> str:
        if text in names:
            return text
        alike = [name for name in names if name.casefold() == text.casefold()]
        alike = alike or [name for name in names if plain(name) == plain(text)]
        if len(alike) != 1:
            self.fail(f"unknown {noun} '{text[:60]}'; {suggestion(text[:60], names)}")
        return alike[0]


def text_of(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def plain(name: object) -> str:
    """A name without its letter case and separators, for matching."""
    return re.sub(r"[\s_-]+", " ", unicodedata.normalize("NFKC", str(name))).strip().casefold()


def text_cell(text: str) -> Cell:
    text = text.replace("\xa0", " ").replace("\u200b", "").replace("\ufeff", "").strip()
    if _ERROR_VALUE.fullmatch(text):
        return Unreadable(text, "it is a spreadsheet's error value; correct the formula")
    return text


def past_the_limit(source: object) -> InputError:
    return InputError(f"{source}: is past the limit of {MAX_ROWS} rows or {MAX_COLUMNS} columns")
