"""The exceptions that users see. Each message names the place and the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches

MAX_LISTED_NAMES = 12


class Error(Exception):
    """Base of every error that is reported without a traceback."""


class InputError(Error):
    """A file, argument or task that cannot be used as it is."""


class HardwareError(Error):
    """The robot or simulator did not do what it was told."""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` does not exist, with the nearest match or else the valid names."""
    names = sorted(known)
    if near := [other for other in names if other.casefold() == name.casefold()] or get_close_matches(name, names, 1):
        return f"no {kind} named {name!r}. Did you mean {near[0]!r}?"
    if not names:
        return f"no {kind} named {name!r}. None is defined."
    more = ", ..." if len(names) > MAX_LISTED_NAMES else ""
    return f"no {kind} named {name!r}. Use one of: {', '.join(map(repr, names[:MAX_LISTED_NAMES]))}{more}."


def listed(names: Iterable[str]) -> str:
    """Formats names for a message, as in: 'a', 'b' and 'c'."""
    quoted = [repr(name) for name in names]
    if len(quoted) > MAX_LISTED_NAMES:
        quoted[MAX_LISTED_NAMES:] = [f"{len(quoted) - MAX_LISTED_NAMES} more"]
    return " and ".join(filter(None, [", ".join(quoted[:-1]), *quoted[-1:]]))
