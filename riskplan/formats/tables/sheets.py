"""The parts of a case that may come from spreadsheets: its parts, and a capacity table."""

import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from riskplan.errors import InputError, InputWarning, first_few
from riskplan.formats.tables import units
from riskplan.formats.tables.cells import Row, Unreadable, plain
from riskplan.formats.tables.moments import year_in
from riskplan.formats.tables.numbers import Numbers
from riskplan.formats.tables.table_file import Columns, read_table
from riskplan.model.case.consistency import check_addition
from riskplan.model.case.schema import Case
from riskplan.model.case.spec import dotted, first_fault
from riskplan.model.case.system import Component
from riskplan.model.structure.kinds import MAX_TABLE_MEMBERS

_PART_COLUMNS = {
    "name": ("component", "hot spot", "hotspot", "id"),
    "group": (),
    "member": (),
    "type": ("part type", "element type"),
    "model": (),
    "fdf": ("fatigue design factor", "dff"),
    "fatigue_life": ("calculated fatigue life", "calculated life"),
    "thickness": ("wall thickness", "nominal thickness", "plate thickness", "nominal wall"),
    "installed": ("year of installation", "installation year", "year installed", "installation date"),
    "inspection": ("technique",),
    "inspections": ("techniques",),
    "repairs": ("repair types", "repair type"),
    "inspection_cost": (),
    "repair_cost": (),
    "failure_cost": (),
    "currency": (),
    "redundancy": (),
    "consequence": ("consequence class",),
    "annual_failure_rate": ("failure rate limit", "acceptance limit"),
}
# The first release passed over these columns, and a sheet that opened then must go on opening.
_LATER_COLUMNS = (
    "type",
    "fatigue_life",
    "thickness",
    "installed",
    "repairs",
    "currency",
    "consequence",
    "annual_failure_rate",
)
_LIST_SEPARATOR = re.compile(r"[,;|/+&\n]|\band\b")
_TOTALS = ("total", "totals", "sum", "grand total", "subtotal")
_LOST = {"1": 1, "lost": 1, "failed": 1, "true": 1, "yes": 1, "0": 0, "intact": 0, "false": 0, "no": 0}


def inline_sheets(data: dict[str, Any]) -> dict[str, str]:
    """Replace file names in a case's data by the files' content, so that the case stands alone.

    Returns the file and row of each part that was read.
    """
    system = data.get("system")
    rows: dict[str, str] = {}
    if not isinstance(system, dict):
        return rows
    encoding = system.pop("encoding", None)
    encoding = None if encoding is None else str(encoding)
    if isinstance(system.get("components"), str):
        reader = _PartsReader(Path(system["components"]), data, encoding)
        system["components"] = reader.parts()
        rows = {name: f"{reader.path}, row {number}" for name, number in reader.rows_of_names.items()}
    structure = system.get("structure")
    if isinstance(structure, dict) and isinstance(structure.get("capacities"), str):
        members, capacities = read_capacities(Path(structure["capacities"]), encoding)
        structure.update(members=members, capacities=capacities)
    return rows


def _at(data: Any, *keys: str) -> Any:
    """A value in a case that has not been validated yet, or None."""
    for key in keys:
        data = data.get(key) if isinstance(data, dict) else None
    return data


def _names_at(data: Any, *keys: str) -> list[str]:
    section = _at(data, *keys)
    return [str(name) for name in section] if isinstance(section, dict) else []


def _lacking(case: dict[str, Any]) -> dict[str, str]:
    """For each column that the case could make nothing of, what it would need."""
    other_laws = _at(case, "system", "types") or _at(case, "system", "models")
    needs = {
        "type": ("system.types", _at(case, "system", "types")),
        "consequence": ("acceptance.classes", _at(case, "acceptance", "classes")),
        "installed": ("start_date", case.get("start_date")),
        "thickness": ("law with a wall", other_laws or _at(case, "deterioration", "law") != "matrices"),
    }
    return {column: need for column, (need, present) in needs.items() if not present}


def _optional(case: dict[str, Any]) -> tuple[str, ...]:
    """The columns in which a fault is only a warning. None in a case that has keys made for them."""
    models = (_at(case, "system", "models", name) for name in _names_at(case, "system", "models"))
    corrodes = any(_at(law, "law") == "corrosion" for law in (case.get("deterioration"), *models))
    return (
        ()
        if corrodes or _at(case, "system", "types") or _at(case, "acceptance", "classes")
        else _LATER_COLUMNS
    )


class _Unused:
    """Cells that are passed over. Each column gets one warning, with its first fault."""

    def __init__(self) -> None:
        self.faults: dict[str, str] = {}
        self.names: dict[str, list[str]] = {}

    def add(self, column: str, name: str, fault: str) -> None:
        self.faults.setdefault(column, fault)
        self.names.setdefault(column, []).append(name)

    def warn(self) -> None:
        for column, fault in self.faults.items():
            effect = f"For {first_few(self.names[column])}, '{column}' counts as blank"
            warnings.warn(f"{fault}. {effect}, which may understate the risk", InputWarning, stacklevel=2)


def drop_unfit_cells(data: dict[str, Any], rows: Mapping[str, str]) -> None:
    """Take from a sheet's parts the optional values that the rest of the case has no room for."""
    optional = _optional(data)
    parts = data["system"]["components"]
    bare = [{key: value for key, value in part.items() if key not in optional} for part in parts]
    if bare == parts:
        return
    try:
        case = Case.model_validate(data | {"system": data["system"] | {"components": bare}})
    except ValidationError:
        return  # The fault lies elsewhere, and is told when the whole is validated.
    unused = _Unused()
    for part, needed in zip(parts, bare, strict=True):
        for column in [column for column in part if column in optional]:
            try:
                check_addition(case, Component(**needed, **{column: part[column]}))
            except ValueError as error:
                fault = str(error).removeprefix("system.components: ")
                unused.add(column, part["name"], f"{rows[part['name']]}: {fault}")
                del part[column]
    unused.warn()


class _PartsReader:
    def __init__(self, path: Path, case: dict[str, Any], encoding: str | None) -> None:
        self.path = path
        self.case = case
        length_unit = str(case.get("length_unit", "mm"))
        money = units.Money(str(_at(case, "costs", "unit") or ""), path)
        self.measures: dict[str, units.Measure] = {
            "fdf": units.RATIO,
            "fatigue_life": units.DURATION,
            # A fault in length_unit is told when the case is validated.
            "thickness": units.length(length_unit if length_unit in units.MILLIMETRES else "mm"),
            "inspection_cost": money,
            "repair_cost": money,
            "failure_cost": money,
            "redundancy": units.RATIO,
            "annual_failure_rate": units.ANNUAL_RATE,
        }
        self.optional = _optional(case)
        self.unused = _Unused()
        columns = Columns(_PART_COLUMNS, [("name",)], self.measures, sheet="Parts", optional=self.optional)
        self.sheet = read_table(path, columns, encoding)
        self.numbers = Numbers(self.sheet, self.measures)
        self.choices = {
            "type": _names_at(case, "system", "types"),
            "model": _names_at(case, "system", "models"),
            "consequence": _names_at(case, "acceptance", "classes"),
        }
        self.lacking = _lacking(case)
        self.rows_of_names: dict[str, int] = {}
        self.spellings: dict[tuple[str, str], str] = {}
        self.doubts: dict[str, None] = {}  # Each is told once, however many rows raise it.

    def parts(self) -> list[dict[str, Any]]:
        parts = []
        for row in self.sheet.rows:
            if all(column in self.optional for column in row.cells):
                row.warn("has no name, and is not used")
                continue
            part = self._part(row)
            name = part["name"]
            if plain(name) in _TOTALS:
                row.fail(f"'{name}' looks like a row of totals; remove it, or rename the part")
            if name.startswith("```"):
                row.fail(f"'{name}' is no part's name; remove the row")
            if self.rows_of_names.setdefault(name, row.number) != row.number:
                row.fail(f"'{name}' is already in row {self.rows_of_names[name]}; give it another name")
            parts.append(part)
        if not parts:
            raise InputError(f"{self.path}: lists no hot spot or other part; add a row for each")
        self.unused.warn()
        for doubt in self.doubts:
            warnings.warn(f"{self.path}: {doubt}", InputWarning, stacklevel=2)
        return parts

    def _part(self, row: Row) -> dict[str, Any]:
        part: dict[str, Any] = {}
        # The type comes first, since it has techniques and repairs of its own.
        for column in sorted(row.cells, key=lambda column: column != "type"):
            if not self._is_used(row, column):
                continue
            try:
                value = self._value(row, column, part.get("type", ""))
                if column in self.optional:
                    _check_part(row, {"name": "any", column: value})
                part[column] = value
            except InputError as error:
                if column not in self.optional:
                    raise
                self.unused.add(column, row.text("name"), str(error))
        _check_part(row, part)
        return part

    def _is_used(self, row: Row, column: str) -> bool:
        """A fatigue report may well have these columns for its readers, without the case needing them."""
        if lacking := self.lacking.get(column):
            self.doubts[f"the column '{column}' is not used, since the case has no {lacking}"] = None
            return False
        if column == "fatigue_life" and "fdf" in row.cells:
            self.doubts["where a row has both an fdf and a fatigue life, only the fdf is used"] = None
            return False
        return column != "currency"

    def _value(self, row: Row, column: str, part_type: str) -> object:
        if isinstance(cell := row.cells[column], Unreadable):
            row.fail(cell.told(column))
        if column == "fatigue_life":
            return self._life(row)
        if column in self.measures:
            return self.numbers.read(row, column, self.measures[column])
        if column in self.choices:
            return row.choice(column, self.choices[column])
        if column == "inspection":
            return row.choice(column, self._offered("inspections", part_type))
        if column in ("inspections", "repairs"):
            return _listed(row, column, self._offered(column, part_type))
        if column == "installed":
            try:
                return year_in(row.cells[column], self.sheet.epoch)
            except ValueError as error:
                row.fail(f"installed: {error}")
        if row.holds_date(column):
            self.doubts[f"a {column} has become a date in the spreadsheet; format that column as text"] = None
        return self.spellings.setdefault((column, row.text(column).casefold()), row.text(column))

    def _life(self, row: Row) -> float:
        """Fatigue reports cap long lives, as in `>1000`."""
        life, bound = self.numbers.read_bounded(row, "fatigue_life", units.DURATION)
        if bound == "<":
            row.fail(f"fatigue_life '{row.text('fatigue_life')}' could be any shorter; give the life itself")
        if bound:
            self.doubts["a fatigue life given as 'more than' is taken at its bound"] = None
        return life

    def _offered(self, section: str, part_type: str) -> list[str]:
        """The names of the techniques or repair types that a part of this type may choose from."""
        own = _names_at(self.case, "system", "types", part_type, section)
        return own or _names_at(self.case, section) or (["renew"] if section == "repairs" else [])


def _check_part(row: Row, part: dict[str, Any]) -> None:
    try:
        Component.model_validate(part)
    except ValidationError as error:
        place, fault = first_fault(error)
        row.fail(f"{dotted(place)}: {fault}" if place else fault)


def _listed(row: Row, column: str, names: list[str]) -> list[str]:
    text = row.text(column)
    is_one_name = plain(text) in map(plain, names)
    items = [text] if is_one_name else filter(None, map(str.strip, _LIST_SEPARATOR.split(text)))
    return list(dict.fromkeys(row.match(column.removesuffix("s"), item, names) for item in items))


def read_capacities(path: Path, encoding: str | None) -> tuple[list[str], list[float]]:
    """The members, and the capacity for each set of lost ones; bit j of the index stands for member j."""
    columns = Columns({"capacity": ()}, [("capacity",)], keep_others=True, sheet="Capacities")
    sheet = read_table(path, columns, encoding)
    members = [column for column in sheet.headings if column != "capacity"]
    if not 0 < len(members) <= MAX_TABLE_MEMBERS:
        raise InputError(
            f"{path}: needs a column for each of 1 to {MAX_TABLE_MEMBERS} members beside capacity"
        )
    numbers = Numbers(sheet, ["capacity"])
    force = units.OneUnit(sheet.headings["capacity"].unit)
    capacities: dict[int, float] = {}
    for row in sheet.rows:
        state = sum(_lost(row, member) << bit for bit, member in enumerate(members))
        if state in capacities:
            row.fail("gives the same lost members as an earlier row; keep one")
        capacities[state] = numbers.read(row, "capacity", force)
        if capacities[state] < 0:
            row.fail("capacity must not be negative")
    for state in range(2 ** len(members)):
        if state not in capacities:
            lost = ", ".join(member for bit, member in enumerate(members) if state >> bit & 1) or "no member"
            raise InputError(f"{path}: has no row in which just {lost} is lost; it needs every combination")
    if force.unit:
        doubt = f"the capacities are in '{force.unit}', so the case's load must be in that unit too"
        warnings.warn(f"{path}: {doubt}", InputWarning, stacklevel=2)
    return members, [capacities[state] for state in sorted(capacities)]


def _lost(row: Row, member: str) -> int:
    text = re.sub(r"[.,]0+$", "", row.text(member).lower())
    if text not in _LOST:
        row.fail(f"{member} must be 1 (lost) or 0 (intact), not '{text[:40]}'")
    return _LOST[text]
