"""Which code a result came from, so that a stored result is never served after that code has changed.

Our own code is known by a hash of its files. Other code is never known: it may depend on a constant,
a helper, a closure or a data file that no hash of its source would see.
"""

import hashlib
import inspect
import json
import re
import sys
import uuid
from functools import cache, reduce
from pathlib import Path
from typing import Any, NamedTuple

from riskplan.registration import configs_folder

_PACKAGE = Path(__file__).parent
# Starts a hash that will never come again. Like NaN, it spreads to every hash that is made from it.
_UNKNOWN = "unknown-code-"
_UNKNOWN_MARK = re.compile(_UNKNOWN + "[0-9a-f]{32}-")
_MODULE_NAME = re.compile(r"riskplan((?:\.\w+)+)")
_IMPORT = re.compile(r"from riskplan import (\([^)]*|.*)")


def is_ours(code: Any) -> bool:
    """Whether this very class or function ships with riskplan. A subclass, wrapper or `partial` does not."""
    if not (inspect.isclass(code) or inspect.isfunction(code)):
        return False
    if not code.__module__.startswith("riskplan."):
        return False
    module = sys.modules.get(code.__module__)
    return (
        reduce(lambda owner, name: getattr(owner, name, None), code.__qualname__.split("."), module) is code
    )


def is_reusable(content: object) -> bool:
    """False if this hash or plain data rests on code that is not ours."""
    return _UNKNOWN not in json.dumps(content)


def digest(content: object) -> str:
    """A hash of anything that JSON can hold."""
    text = json.dumps(content, sort_keys=True)
    hashed = hashlib.sha256(stable_part(text).encode()).hexdigest()[:24]
    return _unknown(hashed) if _UNKNOWN in text else hashed


def stable_part(hashed: str) -> str:
    """What a hash would be if the name of code that is not ours said all about it."""
    return _UNKNOWN_MARK.sub("", hashed)


def source_of(code: Any) -> str:
    """A hash of our class or function and all that it rests on. For other code, a new one every time."""
    if is_ours(code):
        return digest([code.__qualname__, code_behind(code.__module__)])
    return _unknown(getattr(code, "__qualname__", type(code).__qualname__))


def _unknown(name: str) -> str:
    return f"{_UNKNOWN}{uuid.uuid4().hex}-{name}"


@cache
def own_code() -> str:
    """A hash of the whole package and its configuration files."""
    return _hash_of({*_PACKAGE.rglob("*.py"), *configs_folder().rglob("*.yaml")})


@cache
def code_behind(module: str) -> str:
    """A hash of all our code that a module may run.

    The model is the lowest layer and names all that it uses, so its costly tables outlive changes
    elsewhere. Higher layers also find code through registries, and so depend on everything.
    """
    if not module.startswith("riskplan.model."):
        return own_code()
    return _hash_of(_closure(_files_of(module.removeprefix("riskplan"), _PACKAGE)))


@cache
def code_named_in(source: Path) -> str:
    """A hash of a source file, and of all our modules that it imports or names, directly or not."""
    return _hash_of(_closure({source}))


def _closure(waiting: set[Path]) -> set[Path]:
    found: set[Path] = set()
    while waiting:
        found |= waiting
        waiting = set().union(*(_scanned(path).named for path in waiting)) - found
    return found


class _Scan(NamedTuple):
    hash: str
    named: set[Path]  # Our modules that it names.


def _scanned(path: Path) -> _Scan:
    status = path.stat()
    return _scan(path, status.st_mtime_ns, status.st_size)


@cache
def _scan(path: Path, *version: int) -> _Scan:
    source = path.read_bytes()
    text = source.decode(errors="replace")
    names = _MODULE_NAME.findall(text)
    names += re.findall(r"\w+", " ".join(_IMPORT.findall(text)))
    named = set().union(*(_files_of(name, _PACKAGE) for name in names))
    return _Scan(hashlib.sha256(source).hexdigest(), named)


@cache
def _files_of(dotted: str, package: Path) -> set[Path]:
    """The file of a module such as `.model.ledger`, or all the files of a subpackage."""
    path = package.joinpath(*dotted.split("."))
    if path.is_dir():
        return set(path.rglob("*.py"))
    return {path.with_suffix(".py")} if path.with_suffix(".py").is_file() else set()


def _hash_of(paths: set[Path]) -> str:
    """The same wherever the package is installed. Without its source files it is unknown."""
    hashes = sorted(_scanned(path).hash for path in paths)
    return digest(hashes) if any(path.suffix == ".py" for path in paths) else _unknown("riskplan")
