"""The joint between two parts that meet. docs/joints.md explains each kind."""

from dataclasses import dataclass

from assembly_base.transforms import Array

JOINT_SOURCES = ("declared", "cad", "guessed")
MISSING_PARTS = ("pin", "screws", "retainer", "thread")
Pair = frozenset[str]


@dataclass(frozen=True, eq=False)
class Thread:
    """A thread. `pitch` is the advance per turn, negative if left-handed. `length` is the engaged length.

    If it `is_one_way`, the part can only be unscrewed along `direction`, as a screw with a head can.
    """

    point: Array
    direction: Array
    pitch: float
    length: float
    is_one_way: bool = False


@dataclass(frozen=True, eq=False)
class Joint:
    """The first of the `parts` is the inner one, such as the screw or the shaft, or else the smaller one.

    `force`, in N, makes the joint, and `torque`, in Nm, tightens it. A thread also holds the parts that it `clamps`,
    and those that are `trapped` cannot turn. `drives` has the bit that turns each part, if its model shows one.
    A conflict is planned as the kind that was probably `meant`. `lacks` names
    what the model seems to leave out. With `is_assumed`, nothing in the model holds the parts together, but something
    must. `thread` is only known while planning, and is not stored.
    """

    kind: str
    parts: tuple[str, str]
    evidence: str
    source: str = "guessed"
    size: str = ""
    fit: str = ""
    force: float | None = None
    torque: float | None = None
    tool: str = ""
    clamps: tuple[str, ...] = ()
    trapped: tuple[str, ...] = ()
    meant: str = ""
    lacks: str = ""
    is_assumed: bool = False
    note: str = ""
    thread: Thread | None = None
    drives: tuple[str, str] = ("", "")

    @property
    def pair(self) -> Pair:
        return frozenset(self.parts)

    @property
    def made_as(self) -> str:
        return self.meant or self.kind

    def other(self, name: str) -> str:
        return self.parts[self.parts[0] == name]

    def to_json(self) -> dict[str, object]:
        always = {"kind": self.kind, "parts": list(self.parts), "source": self.source}
        keys = ("size", "fit", "force", "torque", "tool", "clamps", "trapped", "meant", "lacks", "is_assumed", "note")
        given = {key: getattr(self, key) for key in keys if getattr(self, key)}
        drives = {side: bit for side, bit in zip(("inner", "outer"), self.drives, strict=True) if bit}
        return always | given | ({"drives": drives} if drives else {}) | {"evidence": self.evidence}
