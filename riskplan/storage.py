"""Atomic writes, the disk cache, and where the shipped configuration lives."""

import contextlib
import hashlib
import io
import json
import math
import os
import uuid
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path

import numpy as np
import platformdirs

from riskplan.arrays import Array
from riskplan.errors import InputError

MAX_ARCHIVE_BYTES = 1 << 30
# Raise this whenever a cached table would be computed differently.
_CACHE_VERSION = 1


def configs_folder() -> Path:
    """`configs/`: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parent
    return package / "configs" if (package / "configs").is_dir() else package.parent / "configs"


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace `path` whole or not at all."""
    partial = path.parent / f".{uuid.uuid4().hex}.partial"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise _unwritable(path, error) from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def require_writable(path: Path) -> None:
    """Fail before a long computation if its result could not be saved as `path`."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder; give a file name")
    probe = path.parent / f".{uuid.uuid4().hex}.partial"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise _unwritable(path, error) from error


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(
        f"{path}: cannot be written ({error.strerror}); free some space or choose another place"
    )


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a user's file, refused past `limit` bytes."""
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1) if os.fstat(file.fileno()).st_size <= limit else None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from error
    if content is None or len(content) > limit:
        raise InputError(f"{path}: is larger than the limit of {limit / 2**20:g} MB for this kind of file")
    return content


def digest(content: object) -> str:
    """A hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:24]


def pack_arrays(arrays: dict[str, Array]) -> bytes:
    buffer = io.BytesIO()
    np.savez_compressed(buffer, allow_pickle=False, **arrays)
    return buffer.getvalue()


def read_arrays(path: Path) -> dict[str, Array]:
    """The arrays of an .npz file. Pickles are refused, and so are sizes past the limit."""
    content = read_bytes(path, MAX_ARCHIVE_BYTES)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_ARCHIVE_BYTES:
                raise ValueError("it unpacks to more than 1 GB")
            return {name.removesuffix(".npy"): _array(archive.read(name)) for name in archive.namelist()}
    except (zipfile.BadZipFile, zlib.error, ValueError, EOFError, OSError, RuntimeError) as error:
        raise InputError(f"{path}: is damaged or is not an archive of plain arrays ({error})") from error


def _array(content: bytes) -> Array:
    stream = io.BytesIO(content)
    npy = np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise ValueError("it holds pickled objects")
    if math.prod(shape) * dtype.itemsize > len(content):
        raise ValueError("an array is shorter than its header says")
    return npy.read_array(io.BytesIO(content), allow_pickle=False)


def cached(name: str, content: object, compute: Callable[[], dict[str, Array]]) -> dict[str, Array]:
    """Arrays that `content` determines, kept on disk. A broken cache only costs time."""
    folder = Path(os.environ.get("RISKPLAN_CACHE") or platformdirs.user_cache_dir("riskplan"))
    path = folder / f"{name}-{digest([_CACHE_VERSION, content])}.npz"
    with contextlib.suppress(InputError):
        return read_arrays(path)
    arrays = compute()
    with contextlib.suppress(InputError):
        write_atomically(path, pack_arrays(arrays))
    return arrays
