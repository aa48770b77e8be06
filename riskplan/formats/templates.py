"""Commented cases to start from."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from riskplan.errors import InputError
from riskplan.formats.case_file import assign, load_case
from riskplan.registration import configs_folder
from riskplan.storage import write_all


def write_template(path: Path, system: bool, overrides: Mapping[str, Any]) -> list[Path]:
    """Never replaces a file. Returns those written."""
    source = configs_folder() / "templates" / ("system.yaml" if system else "component.yaml")
    load_case(source, overrides)
    yaml, text, files = YAML(), io.StringIO(), dict[Path, str | bytes]()
    yaml.width = 120
    case = yaml.load(source)
    if system:
        case["system"]["components"] = name = f"{path.stem}-hot-spots.csv"
        files[path.parent / name] = source.with_name("hot-spots.csv").read_bytes()
    for key, value in overrides.items():
        assign(case, key, value)
    yaml.dump(case, text)
    files = {path: text.getvalue(), **files}
    if taken := [each for each in files if each.exists()]:
        raise InputError(f"{taken[0]}: exists already; choose another name")
    write_all(files)
    return list(files)
