"""What the planner had to guess about a product. docs/assumptions.md explains each kind."""

from collections.abc import Iterable
from dataclasses import dataclass, field

ASSUMPTION_KINDS = ("interference", "gap", "arrives_fitted", "flexible", "held_in", "left_out", "fixture")


@dataclass(frozen=True)
class ListEntry:
    """How an assumption reads in a list of like ones. They share the `heading`, in which {count} is their number."""

    heading: str
    subject: str
    detail: str = ""
    figure: str = ""


@dataclass(frozen=True)
class Assumption:
    """A user who agrees with one declares it in the assembly file, and then it is no longer a guess.

    One that lists many alike has them as its `members`. Files keep only the kind, the parts and the text.
    """

    kind: str
    parts: tuple[str, ...]
    text: str = ""
    entry: ListEntry | None = field(default=None, compare=False)
    members: "tuple[Assumption, ...]" = field(default=(), compare=False)

    def to_json(self) -> dict[str, object]:
        return {"kind": self.kind, "parts": list(self.parts), "text": self.text}


def undeclared(assumptions: Iterable[Assumption], declared: Iterable[Assumption]) -> tuple[Assumption, ...]:
    """Returns the assumptions that are not declared. A declaration covers those of its kind among its parts."""
    accepted = [(declaration.kind, set(declaration.parts)) for declaration in declared]
    return tuple(
        assumption
        for assumption in dict.fromkeys(assumptions)
        if not any(kind == assumption.kind and parts.issuperset(assumption.parts) for kind, parts in accepted)
    )
