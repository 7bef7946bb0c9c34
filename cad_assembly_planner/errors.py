"""The planner's own failure, and lists of names for its messages."""

from collections.abc import Iterable

from etasl_py_controller.errors import MAX_LISTED_NAMES, Error


class NoPlanError(Error):
    """The input is valid, but no way to assemble it was found."""

    def __init__(self, reason: str, locked: Iterable[str] = ()) -> None:
        super().__init__(f"No plan possible: {reason}")
        self.locked = tuple(locked)


def listed(names: Iterable[str]) -> str:
    """'a', 'b' and 'c'"""
    quoted = [repr(name) for name in names]
    if len(quoted) > MAX_LISTED_NAMES:
        quoted[MAX_LISTED_NAMES:] = [f"{len(quoted) - MAX_LISTED_NAMES} more"]
    return " and ".join(filter(None, [", ".join(quoted[:-1]), *quoted[-1:]]))
