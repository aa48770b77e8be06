"""Tables from CSV and xlsx files, as people save them: find the header, and name each row's cells."""

import difflib
import itertools
import re
import unicodedata
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from riskplan.errors import InputError, InputWarning
from riskplan.formats.tables import csv_file
from riskplan.formats.tables.cells import Cell, Grid, Row, Unreadable, plain, text_of
from riskplan.formats.tables.units import is_unit
from riskplan.formats.text import read_text
from riskplan.storage import read_bytes

MAX_BYTES = 10 * 2**20
EXCEL_EPOCH = datetime(1899, 12, 30)
_REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks", "description"}
_BRACKETED = re.compile(r"(.*?)[(\[]([^()\[\]]*)[)\]]\s*", re.DOTALL)
_UNIT_IN_TITLE = re.compile(r"\b(?:costs?|prices?|sizes?|depths?|lengths?)(?: are)? in (\S+)", re.IGNORECASE)


@dataclass(frozen=True)
class Heading:
    column: str  # Empty for one that is not read.
    name: str = ""  # Which of the column's names was used.
    unit: str = ""


@dataclass(frozen=True)
class Sheet:
    headings: dict[str, Heading]
    rows: list[Row]
    separator: str  # Empty for a workbook.
    epoch: datetime = EXCEL_EPOCH  # Day 0 of the dates that are given as numbers.


@dataclass(frozen=True)
class Columns:
    """What a kind of table holds. `names` maps each column to its other names."""

    names: Mapping[str, Collection[str]]
    required: Sequence[tuple[str, ...]]  # One of each tuple is needed.
    quantities: Collection[str] = ()  # Those whose heading may end in a unit without brackets.
    keep_others: bool = False
    sheet: str = ""  # The title of the sheet to read, if a workbook has several such tables.
    optional: Collection[str] = ()  # Those that never stop a table from being read.


def read_table(path: Path, columns: Columns, encoding: str | None = None) -> Sheet:
    """The rows under the first header that has the required columns."""
    content = read_bytes(path, MAX_BYTES)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old or protected Excel file; save it as .xlsx or CSV")
    reader = _Reader(path, columns)
    if content.startswith(b"PK\x03\x04"):
        return reader.from_workbook(content)
    return reader.from_text(read_text(path, MAX_BYTES, encoding))


class _Reader:
    def __init__(self, path: Path, columns: Columns) -> None:
        self.path = path
        self.columns = columns
        self.known = {
            plain(name): column for column, names in columns.names.items() for name in (column, *names)
        }

    def from_text(self, text: str) -> Sheet:
        tried = {separator: csv_file.first_rows(text, separator) for separator in csv_file.SEPARATORS}
        starts = self._header_rows(tried)
        separator = max(starts, key=lambda each: len(self._columns_in(tried[each][starts[each]])))
        return self._sheet(csv_file.read_grid(self.path, text, separator), starts[separator], separator)

    def from_workbook(self, content: bytes) -> Sheet:
        from riskplan.formats.tables.xlsx_file import Workbook

        book = Workbook(self.path, content)
        starts = self._header_rows({title: book.first_rows(title) for title in book.sheets})
        titles = [title for title in starts if plain(title) == plain(self.columns.sheet)] or list(starts)
        if len(titles) > 1:
            raise InputError(
                f"{self.path}: the sheets '{titles[0]}' and '{titles[1]}' both hold such a table; "
                f"keep one, or name the right one '{self.columns.sheet}'"
            )
        (title,) = titles
        if book.is_hidden(title):
            self._warn(f"the table is read from the hidden sheet '{title}'")
        return replace(self._sheet(book.read_grid(title), starts[title], ""), epoch=book.epoch)

    def _warn(self, doubt: str) -> None:
        warnings.warn(f"{self.path}: {doubt}", InputWarning, stacklevel=2)

    def _header_rows(self, candidates: Mapping[str, list[list[Cell]]]) -> dict[str, int]:
        """Where the header is, for each sheet or separator that gives one."""
        starts = {}
        for label, rows in candidates.items():
            for start, cells in enumerate(rows):
                present = self._columns_in(cells)
                if all(present.intersection(choices) for choices in self.columns.required):
                    starts[label] = start
                    break
        if not starts:
            needed = ", ".join(" or ".join(choices) for choices in self.columns.required)
            raise InputError(
                f"{self.path}: has no header row with {needed}; "
                f"the known columns are {', '.join(self.columns.names)}"
            )
        return starts

    def _columns_in(self, cells: list[Cell]) -> set[str]:
        return {heading.column for cell in cells if cell != "" and (heading := self._known_heading(cell))}

    def _known_heading(self, cell: Cell) -> Heading | None:
        """`depth`, `depth (mm)`, `depth [mm]`, `depth_mm`, `depth, mm`, `depth / mm` or `depth in mm`."""
        text = unicodedata.normalize("NFKC", text_of(cell)[:80])
        name, unit = found.groups() if (found := _BRACKETED.fullmatch(text)) else (text, "")
        if plain(name) in self.known:
            return Heading(self.known[plain(name)], plain(name), unit.strip())
        for gap in re.finditer(r"[\s_,/]+", text):
            name, unit = plain(text[: gap.start()]), text[gap.end() :]
            if self.known.get(name) in self.columns.quantities and is_unit(unit):
                return Heading(self.known[name], name, unit)
        return None

    def _heading(self, row: Row, cell: Cell) -> Heading:
        if known := self._known_heading(cell):
            return known
        text = text_of(cell)
        if plain(text) in _REMARKS:
            return Heading("")
        if self.columns.keep_others:
            return Heading(text)
        name = bracketed[1] if (bracketed := _BRACKETED.fullmatch(text[:80])) else text[:80]
        close = difflib.get_close_matches(plain(name), self.known, cutoff=0.8)
        if needed := [each for each in close if self.known[each] not in self.columns.optional]:
            row.fail(f"unknown column '{text[:80]}'; did you mean '{needed[0]}'?")
        self._warn(
            f"the column '{text[:80]}' is not used" + (f"; did you mean '{close[0]}'?" if close else "")
        )
        return Heading("")

    def _sheet(self, grid: Grid, start: int, separator: str) -> Sheet:
        header_row = Row(str(self.path), start + 1, {})
        header = [None if cell == "" else self._heading(header_row, cell) for cell in grid.rows[start]]
        columns = [heading.column for heading in header if heading and heading.column]
        for column in dict.fromkeys(column for column in columns if columns.count(column) > 1):
            if column not in self.columns.optional:
                header_row.fail(f"two columns give '{column}'; keep one")
            header_row.warn(f"two columns give '{column}', so neither is used; keep one")
            header = [Heading("") if each and each.column == column else each for each in header]
        self._check_titles(grid.rows[:start], sum(heading is not None for heading in header))
        first = start + 1
        if with_units := self._with_row_of_units(header, grid.rows[first] if first < len(grid.rows) else []):
            header = with_units
            first += 1
        self._spread_merged(grid, first, header)
        rows = [
            self._row(number, cells, header)
            for number, cells in enumerate(grid.rows[first:], first + 1)
            if _filled(cells) != _filled(grid.rows[start])  # A header may be repeated on every page.
        ]
        rows = [row for row in rows if row.cells]
        self._tell_of_hidden(grid, rows, header)
        return Sheet({each.column: each for each in header if each and each.column}, rows, separator)

    def _with_row_of_units(self, header: list[Heading | None], cells: list[Cell]) -> list[Heading | None]:
        """The header with the units of the row below it. Empty unless that row holds nothing but units."""
        required = {column for choices in self.columns.required for column in choices}
        with_units = list(header)
        for index, (heading, cell) in enumerate(zip(header, cells, strict=False)):
            unit = text_of(cell).strip("()[] ")
            if not unit:
                continue
            # A part may well be called A or M.
            may_be_a_name = heading and heading.column in required and unit == cell and unit != "-"
            if heading is None or may_be_a_name or unit.isdigit() or not is_unit(unit):
                return []
            if unit != "-" and heading.unit not in ("", unit):
                return []
            with_units[index] = heading if unit == "-" else replace(heading, unit=unit)
        return with_units if _filled(cells) else []

    def _check_titles(self, titles: list[list[Cell]], width: int) -> None:
        for number, cells in enumerate(titles, 1):
            row = Row(str(self.path), number, {})
            if len(_filled(cells)) >= max(width, 3):
                row.fail("looks like data above the header; move it below")
            for unit in _UNIT_IN_TITLE.findall(" ".join(map(text_of, cells))):
                if is_unit(unit := unit.strip(".,;)]")):
                    row.warn(f"a unit in a title is not read; put ({unit}) in the headings that it is for")

    def _spread_merged(self, grid: Grid, first: int, header: list[Heading | None]) -> None:
        """A cell that is merged over several rows holds for each of them."""
        for rows, columns in grid.merged:
            if not first <= rows.start < len(grid.rows) or columns.start >= len(grid.rows[rows.start]):
                continue
            value = grid.rows[rows.start][columns.start]
            covered = [
                each.column for each in header[columns.start + 1 : columns.stop] if each and each.column
            ]
            if value != "" and covered:
                row = Row(str(self.path), rows.start + 1, {})
                tell = row.warn if all(column in self.columns.optional for column in covered) else row.fail
                tell(
                    f"'{text_of(value)[:40]}' is merged across the column '{covered[0]}'; "
                    "unmerge it and fill in each cell, or remove the row"
                )
            for cells in grid.rows[rows.start : rows.stop]:
                if _filled(cells):
                    cells[columns.start] = value

    def _row(self, number: int, cells: list[Cell], header: list[Heading | None]) -> Row:
        row = Row(str(self.path), number, {})
        for heading, cell in itertools.zip_longest(header, cells):
            if cell is None or cell == "":
                continue
            if heading is None:
                row.fail(
                    f"'{text_of(cell)[:40]}' is under no heading; "
                    "put quotes around values that hold the separator"
                )
            if isinstance(cell, Unreadable) and heading.column not in ("", *self.columns.optional):
                row.fail(cell.told(heading.column))
            if heading.column:
                row.cells[heading.column] = cell
        return row

    def _tell_of_hidden(self, grid: Grid, rows: list[Row], header: list[Heading | None]) -> None:
        """Hiding may be a filter left on, or a way to strike something out. Only the user knows."""
        if hidden := [str(row.number) for row in rows if row.number - 1 in grid.hidden_rows]:
            listed = ", ".join(hidden[:10]) + (", …" if len(hidden) > 10 else "")
            self._warn(f"hidden rows are read too ({listed}); delete any that should not count")
        for index, heading in enumerate(header):
            if heading and heading.column and index in grid.hidden_columns:
                self._warn(
                    f"the hidden column '{heading.column}' is read too; delete it if it should not count"
                )


def _filled(cells: list[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell != ""]
