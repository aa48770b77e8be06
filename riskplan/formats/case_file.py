"""Cases from built-in names, YAML files and .pomdp files, with overrides."""

import copy
import os
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from riskplan.errors import InputError, InputWarning, suggestion
from riskplan.formats.rates import read_discount_rate
from riskplan.formats.tables.dates import read_date
from riskplan.formats.tables.sheets import drop_unfit_cells, inline_sheets
from riskplan.formats.yaml_file import Document, Place, parse_value, read_yaml
from riskplan.model.case.consistency import doubts
from riskplan.model.case.schema import CASE_FORMAT, Case
from riskplan.model.case.spec import dotted, first_fault
from riskplan.model.problems.build import AnyCase
from riskplan.model.problems.custom import PROBLEMS, own_case
from riskplan.model.problems.pomdp import Pomdp
from riskplan.registration import built_in_cases, configs_folder

MAX_BASES = 16
_POMDP_NAME = re.compile(r"\.pomdpx?(\.(gz|bz2|xz|zip))?$", re.IGNORECASE)
# A mapping that changes one of these keys describes something else, so it replaces its base whole.
_SELECTORS = ("law", "kind", "distribution", "curve")
# Giving one key of such a set takes the place of the others.
_ALTERNATIVES = (
    {"count", "components"},
    {"sd", "cov"},
    {"pod", "table"},
    {"fdf", "fatigue_life", "stress_range"},
    {"minimum_thickness", "critical_depth"},
)
_OPTIONAL_SECTIONS = ("tuning", "evaluation", "acceptance", "limits", "compare", "assumed")
_FILE_KEYS = (("system", "components"), ("system", "tables"), ("system", "structure", "capacities"))


def parse_overrides(assignments: list[str]) -> dict[str, Any]:
    """From `key=value` texts, as --set takes them."""
    overrides = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals or not key.strip() or not value.strip():
            raise InputError(f"--set {assignment}: needs the form key=value, such as costs.failure=1000")
        overrides[key.strip()] = parse_value(value, f"--set {key}")
    return overrides


def load_case(
    source: str | Path | AnyCase, overrides: Mapping[str, Any] | None = None, folder: Path = Path()
) -> AnyCase:
    """A built-in case by name, or a case from a YAML or .pomdp file.

    `overrides` maps dotted keys to new values, such as `{"costs.failure": 1000}`. Files that they
    name are relative to `folder`.
    """
    overrides = overrides or {}
    if own := own_case(source, overrides):
        return own
    if not isinstance(source, str | os.PathLike | Case | Pomdp):
        raise InputError(
            f"a case is a name, a file, a loaded case or a problem, not a {type(source).__name__}"
        )
    if isinstance(source, Case | Pomdp) and not overrides:
        return source
    if isinstance(source, Pomdp):
        return _load_pomdp(source, overrides)
    if isinstance(source, Case):
        documents = [Document(source.name, None, {})]
        data = source.model_dump(mode="json")
    elif _POMDP_NAME.search(str(source)):
        return _load_pomdp(Path(source), overrides)
    else:
        documents = []
        path = _find(str(source), Path())
        data = _read_with_bases(path, documents, ())
        data["name"] = documents[0].data.get("name", path.stem)
    for key, value in overrides.items():
        assign(data, key, value)
    _drop_empty_sections(data)
    _anchor_files(data, folder)
    origins = _Origins(documents, overrides, part_rows=inline_sheets(data))
    rate_is_new = not isinstance(source, Case) or "discount_rate" in overrides
    case = _validated(data, origins, question_rate=rate_is_new)
    for doubt in doubts(case):
        warnings.warn(f"{case.name}: {doubt}", InputWarning, stacklevel=2)
    return case


def _load_pomdp(source: Path | Pomdp, overrides: Mapping[str, Any]) -> Pomdp:
    from riskplan.formats.pomdp.reader import load_pomdp

    return load_pomdp(source, overrides)


@dataclass(frozen=True)
class _Origins:
    """Who gave each value of a case."""

    documents: list[Document]
    overrides: Mapping[str, Any]
    part_rows: Mapping[str, str]  # The file and row of each part that came from a spreadsheet.

    def of(self, place: Place) -> str:
        """An override, or else the file that holds the most of the path to `place`."""
        name = dotted(place)
        for key in self.overrides:
            if f"{name}.".startswith((f"{key}.", f"{key}[")) or key.startswith(f"{name}."):
                return f"{Path(self.documents[0].source).name}, --set {key}"
        path = [place[:size] for size in range(1, len(place) + 1)]
        return max(self.documents, key=lambda each: sum(step in each.lines for step in path)).locate(place)

    def of_fault(self, fault: str) -> str:
        """A fault between sections starts with the key that it concerns, and perhaps a part's name."""
        for name, row in self.part_rows.items():
            if fault.startswith(f"system.components: '{name}' "):
                return row
        return self.of(tuple(fault.partition(":")[0].split(".")))


def _validated(data: dict[str, Any], origins: _Origins, question_rate: bool) -> Case:
    if data.get("start_date") is not None:
        try:
            data["start_date"] = read_date(data["start_date"], None)
        except ValueError as error:
            raise InputError(f"{origins.of(('start_date',))}: start_date: {error}") from error
    if "discount_rate" in data:
        where = origins.of(("discount_rate",))
        data["discount_rate"] = read_discount_rate(data["discount_rate"], where, question_rate)
    if origins.part_rows:
        drop_unfit_cells(data, origins.part_rows)
    try:
        return Case.model_validate(data)
    except ValidationError as error:
        place, fault = first_fault(error)
        where = f"{origins.of(place)}: {dotted(place)}" if place else origins.of_fault(fault)
        raise InputError(f"{where}: {fault}") from error


def _find(name: str, folder: Path) -> Path:
    if name in built_in_cases():
        return configs_folder() / f"{name}.yaml"
    if (folder / name).exists() or Path(name).suffix:
        return folder / name
    cure = suggestion(name, [*built_in_cases(), *PROBLEMS])
    raise InputError(f"'{name}' is neither a built-in case nor a file; {cure}")


def _read_with_bases(path: Path, documents: list[Document], extending: tuple[Path, ...]) -> dict[str, Any]:
    if path.resolve() in extending or len(documents) >= MAX_BASES:
        raise InputError(f"{path}: extends itself, or more than {MAX_BASES} files; shorten the chain")
    document = read_yaml(path)
    if not isinstance(document.data, dict):
        raise InputError(f"{path}: must be a mapping of keys to values; 'riskplan init' writes an example")
    documents.append(document)
    own = copy.deepcopy(document.data)
    if str(own.get("format")) == str(CASE_FORMAT):
        own["format"] = CASE_FORMAT
    if own.get("format", CASE_FORMAT) != CASE_FORMAT:
        raise InputError(
            f"{document.locate(('format',))}: format is {own['format']!r}, but this riskplan reads format "
            f"{CASE_FORMAT}; upgrade riskplan"
        )
    _anchor_files(own, path.parent)
    bases = own.pop("extends", [])
    data: dict[str, Any] = {}
    for base in bases if isinstance(bases, list) else [bases]:
        try:
            found = _find(str(base), path.parent)
        except InputError as error:
            raise InputError(f"{document.locate(('extends',))}: extends: {error}") from error
        data = _merged(data, _read_with_bases(found, documents, (*extending, path.resolve())))
    return _merged(data, own)


def _drop_empty_sections(data: dict[str, Any]) -> None:
    """Null for an optional section means its defaults, whether or not a base gave it."""
    for key in _OPTIONAL_SECTIONS:
        if data.get(key) is None:
            data.pop(key, None)
    if "tuning" in data:
        data["tuning"] = _without_nulls(data["tuning"])


def _without_nulls(section: Any) -> Any:
    if not isinstance(section, dict):
        return section
    return {key: _without_nulls(value) for key, value in section.items() if value is not None}


def _anchor_files(data: dict[str, Any], folder: Path) -> None:
    """File names are relative to the file that gives them."""
    for *parents, key in _FILE_KEYS:
        holder: Any = data
        for parent in parents:
            holder = holder.get(parent) if isinstance(holder, dict) else None
        if isinstance(holder, dict) and isinstance(holder.get(key), str):
            holder[key] = str((folder / holder[key]).absolute())


def _merged(base: Any, change: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(change, dict)):
        return change
    if any(key in base and key in change and base[key] != change[key] for key in _SELECTORS):
        return change
    given = {key for key, value in change.items() if value is not None}
    displaced = {key for keys in _ALTERNATIVES if keys & given for key in keys} - set(change)
    merged = {key: value for key, value in base.items() if key not in displaced}
    merged |= {key: _merged(base.get(key), value) for key, value in change.items()}
    # Null removes what the base gave.
    return {key: value for key, value in merged.items() if value is not None or key not in base}


def assign(data: dict[str, Any], key: str, value: Any) -> None:
    holder: Any = data
    *parents, last = key.replace("[", ".").replace("]", "").split(".")
    try:
        for step in parents:
            if isinstance(holder, dict) and holder.get(step) is None:
                holder[step] = {}
            holder = holder[int(step) if isinstance(holder, list) else step]
        if isinstance(holder, list):
            holder[int(last)] = value
        else:
            merged = _merged(dict(holder), {last: copy.deepcopy(value)})
            for gone in set(holder) - set(merged):
                del holder[gone]
            holder.update(merged)
    except (IndexError, ValueError, TypeError, AttributeError) as error:
        raise InputError(f"--set {key}: the case has nothing at that place; check the key") from error
