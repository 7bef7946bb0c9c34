"""A product, and the truth about its joints."""

from dataclasses import dataclass

from manifold3d import Manifold


@dataclass(frozen=True)
class KnownJoint:
    """With an empty `size`, only the kind is judged. `drawn` says how the model shows it, for a table of misses."""

    parts: frozenset[str]
    kind: str
    size: str
    drawn: str


@dataclass(frozen=True)
class StandardProduct:
    """Closed solids in mm, in their assembled poses. `joints` has every pair that is less than 0.6 mm apart."""

    solids: dict[str, Manifold]
    joints: tuple[KnownJoint, ...]
    is_named: bool


def fit_size(diameter: float) -> str:
    return f"Ø{round(diameter, 1):g}"
