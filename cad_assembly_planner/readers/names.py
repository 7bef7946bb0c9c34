"""The names of files and parts as text."""

import unicodedata

from etasl_py_controller.files import decode


def name_of(file_name: str) -> str:
    """A file's name as text, even if it was written in a legacy code page."""
    return unicodedata.normalize("NFC", decode(file_name.encode(errors="surrogateescape")))
