"""The planner's own failures, and lists of names for its messages."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from etasl_py_controller.errors import MAX_LISTED_NAMES, Error

if TYPE_CHECKING:
    from cad_assembly_planner.plan import Plan


class NoPlanError(Error):
    """The input is valid, but no way to assemble it was found."""

    def __init__(self, reason: str, locked: Iterable[str] = ()) -> None:
        super().__init__(f"No plan possible: {reason}")
        self.locked = tuple(locked)


class TimeLimitError(Error):
    """`partial` is the plan as far as it is known, if there is any. Its unplanned rest counts as preassembled."""

    def __init__(self, message: str, partial: "Plan | None" = None) -> None:
        super().__init__(message)
        self.partial = partial


def listed(names: Iterable[str]) -> str:
    """'a', 'b' and 'c'"""
    quoted = [repr(name) for name in names]
    if len(quoted) > MAX_LISTED_NAMES:
        quoted[MAX_LISTED_NAMES:] = [f"{len(quoted) - MAX_LISTED_NAMES} more"]
    return " and ".join(filter(None, [", ".join(quoted[:-1]), *quoted[-1:]]))
