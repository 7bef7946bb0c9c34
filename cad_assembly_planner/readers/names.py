"""Decodes the names of files and parts, and makes them distinct."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from assembly_base.code_pages import legacy_text
from cad_assembly_planner.model.mate import Mate


def name_of(file_name: str) -> str:
    """A file's name as text, even if it was written in a legacy code page."""
    return names_of([raw_name(file_name)])[0]


def names_of(names: Sequence[bytes]) -> list[str]:
    """Decodes names from one source. They share a code page, which is detected better from all of them at once."""
    text = legacy_text(b"\0".join(name.replace(b"\0", b"") for name in names))
    return unicodedata.normalize("NFC", text).split("\0")[: len(names)]


def raw_name(file_name: str) -> bytes:
    try:
        return file_name.encode(errors="surrogateescape")
    except UnicodeEncodeError:
        return file_name.encode(errors="replace")


def distinct_names(names: Iterable[str]) -> list[str]:
    """A name that repeats gets :1, :2 and so on."""
    wanted = list(names)
    counts, taken, numbers, found = Counter(wanted), set(wanted), Counter[str](), []
    for name in wanted:
        given = name
        while counts[name] > 1 and given in taken:
            numbers[name] += 1
            given = f"{name}:{numbers[name]}"
        taken.add(given)
        found.append(given)
    return found


def with_distinct_names(mates: Iterable[Mate]) -> tuple[Mate, ...]:
    mates = list(mates)
    return tuple(
        replace(mate, name=name) for mate, name in zip(mates, distinct_names(m.name for m in mates), strict=True)
    )
