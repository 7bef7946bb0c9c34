"""The names of files and parts as text."""

import unicodedata
from collections.abc import Sequence

from etasl_py_controller.code_pages import legacy_text


def name_of(file_name: str) -> str:
    """A file's name as text, even if it was written in a legacy code page."""
    return names_of([raw_name(file_name)])[0]


def names_of(names: Sequence[bytes]) -> list[str]:
    """Names from one source share a code page, which all of them together show better than any one."""
    text = legacy_text(b"\0".join(name.replace(b"\0", b"") for name in names))
    return unicodedata.normalize("NFC", text).split("\0")[: len(names)]


def raw_name(file_name: str) -> bytes:
    try:
        return file_name.encode(errors="surrogateescape")
    except UnicodeEncodeError:
        return file_name.encode(errors="replace")
