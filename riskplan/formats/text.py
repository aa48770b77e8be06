"""The one place where a user's bytes become text."""

import codecs
import warnings
from pathlib import Path

from riskplan.errors import InputError, InputWarning
from riskplan.storage import read_bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, limit: int, encoding: str | None = None) -> str:
    """Text with plain newlines. Without a mark or `encoding`: UTF-8, else UTF-16, else Windows-1252."""
    content = read_bytes(path, limit)
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    even, odd = content[0:400:2].count(0), content[1:400:2].count(0)
    if not marked and max(even, odd) > min(len(content), 400) / 5:
        marked = "utf-16-le" if odd > even else "utf-16-be"
    for candidate in [marked or encoding] if marked or encoding else ["utf-8", "cp1252"]:
        try:
            text = content.decode(str(candidate))
        except UnicodeError:
            continue
        except LookupError as error:
            raise InputError(f"unknown encoding '{candidate}'; try cp1250, cp1251 or shift_jis") from error
        if "\0" not in text:
            if candidate == "cp1252" and not encoding:
                message = (
                    f"{path}: is not Unicode, so it was read as Windows-1252; "
                    "if names look wrong, save it as UTF-8"
                )
                warnings.warn(message, InputWarning, stacklevel=2)
            return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").removesuffix("\x1a")
    raise InputError(f"{path}: is not text in a known encoding; save it as UTF-8")
