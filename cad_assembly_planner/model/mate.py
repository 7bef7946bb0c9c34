"""Describes a CAD mate or joint, and converts it to the controller's relation."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from assembly_base.errors import InputError
from assembly_base.transforms import Array, apply, pose
from etasl_py_controller.constraints import mates
from etasl_py_controller.constraints.entities import Cylinder, Directed, Entity, Line, Plane, Point, Sphere
from etasl_py_controller.constraints.relations import Relation
from etasl_py_controller.expressions.functions import atan2
from etasl_py_controller.expressions.values import Frame, FrameLike, Scalar, Vector

# The values that each kind of entity needs besides its point. A frame's direction is its z, and its reference its x.
ENTITY_KEYS = {
    "point": (),
    "line": ("direction",),
    "plane": ("direction",),
    "sphere": ("radius",),
    "cylinder": ("direction", "radius"),
    "frame": ("direction", "reference"),
}
_ENTITIES: dict[str, Callable[..., Entity]] = {
    kind.__name__.lower(): kind for kind in (Point, Line, Plane, Sphere, Cylinder)
}
_PLAIN_MATES = {
    mate.__name__: mate
    for mate in (mates.coincident, mates.concentric, mates.parallel, mates.perpendicular, mates.tangent)
}
# What each joint constrains: a common axis, the tilt alone, the gap along the axis, or the twist about it.
_JOINTS = {
    "rigid": ("axis", "gap", "twist"),
    "lock": ("axis", "gap", "twist"),
    "screw": ("axis", "gap"),
    "insert": ("axis", "gap"),
    "rotational": ("axis", "gap"),
    "slider": ("axis", "twist"),
    "cylindrical": ("axis",),
    "planar": ("tilt", "gap"),
}
VALUED_MATES = ("distance", "angle")
OFFSET_MATES = ("mate", "flush", *(kind for kind, held in _JOINTS.items() if "gap" in held))
MATE_KINDS = (*_PLAIN_MATES, *VALUED_MATES, "mate", "flush", "symmetry", "ball", *_JOINTS)


@dataclass(frozen=True, eq=False)
class MateEntity:
    """A point, line, plane, sphere, cylinder or frame, in its part's frame."""

    part: str
    kind: str
    point: Array
    direction: Array | None = None
    radius: float | None = None
    reference: Array | None = None

    @classmethod
    def of_frame(cls, part: str, part_from_joint: Array) -> "MateEntity":
        x, _, z, origin = part_from_joint[:3].T
        return cls(part, "frame", origin, z, reference=x)

    def placed(self, pose: FrameLike) -> Entity:
        kind = "line" if self.kind == "frame" else self.kind
        return _ENTITIES[kind](self.point, *(getattr(self, key) for key in ENTITY_KEYS[kind])).moved(pose)

    def on(self, part: str, part_from_own: Array) -> "MateEntity":
        """The same entity, in the frame of another part."""
        direction, reference = (v if v is None else part_from_own[:3, :3] @ v for v in (self.direction, self.reference))
        return replace(
            self, part=part, point=apply(part_from_own, self.point), direction=direction, reference=reference
        )

    def to_json(self, metres: float = 1.0) -> dict[str, Any]:
        values = {
            key: ((np.asarray(getattr(self, key)) / (metres if key in ("point", "radius") else 1)).round(12) + 0.0)
            for key in ("point", *ENTITY_KEYS[self.kind])
        }
        return {"part": self.part, "entity": self.kind, **{key: value.tolist() for key, value in values.items()}}


@dataclass(frozen=True, eq=False)
class Mate:
    """`a` is the parent and `b` the child. `value` is an angle mate's radians, or else metres of distance or gap.

    A left-hand thread has a negative `pitch`. Mates of one `group` are made together, as those of a belt are.
    `about` is the plane of a symmetry.
    """

    name: str
    kind: str
    a: MateEntity
    b: MateEntity
    alignment: mates.Alignment = "closest"
    value: float = 0.0
    is_screw: bool = False
    pitch: float | None = None
    presatisfied: bool = False
    group: str = ""
    inferred: bool = False
    about: MateEntity | None = None

    @property
    def parts(self) -> tuple[str, str]:
        return self.a.part, self.b.part

    @property
    def entities(self) -> tuple[MateEntity, ...]:
        return (self.a, self.b) if self.about is None else (self.a, self.b, self.about)

    def with_entities(self, change: Callable[[MateEntity], MateEntity]) -> "Mate":
        return replace(self, a=change(self.a), b=change(self.b), about=self.about and change(self.about))

    def relation(self, poses: Mapping[str, FrameLike]) -> Relation:
        a, b, *about = (entity.placed(poses[entity.part]) for entity in self.entities)
        match self.kind:
            case "angle":
                return mates.at_angle(a, b, self.value)
            case "distance":
                return mates.at_distance(a, b, self.value, self.alignment)
            case "mate" | "flush":
                faces: mates.Alignment = "aligned" if self.kind == "flush" else "anti_aligned"
                return mates.at_distance(b, a, self.value, faces if isinstance(a, Plane) else self.alignment)
            case "ball":
                return mates.coincident(Point(a.point), Point(b.point))
            case "symmetry":
                return mates.coincident(_mirrored(a, about[0] if about else None), b)
            case kind if kind in _JOINTS:
                return Relation.zero(kind, *self._joint_rows(a, b, poses))
        return _PLAIN_MATES[self.kind](a, b, self.alignment)

    def residuals(self, poses: Mapping[str, Array]) -> Array:
        """Returns the mate's errors at these poses, in metres and radians."""
        return np.array([row.value() for row in _rows(self.relation(poses))])

    def miss(self, poses: Mapping[str, Array]) -> tuple[float, float]:
        """Returns the mate's error as one distance and one angle."""
        residuals = np.abs(self.residuals(poses))
        # A row is a length if it changes when one part is shifted.
        shifted = {**poses, self.a.part: pose((0.31, 0.17, 0.23)) @ poses[self.a.part]}
        lengths = np.abs(np.abs(self.residuals(shifted)) - residuals) > 1e-9
        return float(np.linalg.norm(residuals[lengths])), float(np.linalg.norm(residuals[~lengths]))

    def to_json(self, metres: float = 1.0, radians: float = 1.0) -> dict[str, Any]:
        """`metres` and `radians` are the sizes of the units to write."""
        sides = {key: entity.to_json(metres) for key, entity in zip(("a", "b", "about"), self.entities, strict=False)}
        written = {"name": self.name, "type": self.kind, **sides, "alignment": self.alignment}
        value = round(self.value / (radians if self.kind == "angle" else metres), 12)
        extras = {"value": value} if self.value or self.kind in VALUED_MATES else {}
        if self.is_screw or self.kind in ("rigid", "screw"):
            extras["screw"] = self.is_screw
        given = {"pitch": self.pitch and round(self.pitch / metres, 12), "presatisfied": self.presatisfied}
        return (
            written
            | extras
            | {k: v for k, v in (given | {"group": self.group, "inferred": self.inferred}).items() if v}
        )

    def _joint_rows(self, a: Entity, b: Entity, poses: Mapping[str, FrameLike]) -> list[Scalar]:
        if not (isinstance(a, Directed) and isinstance(b, Directed)):
            raise InputError(
                f"a {self.kind} joint needs an axis on each side. Give frames, lines, planes or cylinders."
            )
        held, axes = _JOINTS[self.kind], (Line(a.point, a.direction), Line(b.point, b.direction))
        rows = _rows((mates.concentric if "axis" in held else mates.parallel)(*axes, self.alignment))
        if "gap" in held:
            rows.append((b.point - a.point).dot(a.direction) - self.value)
        if "twist" in held and self.a.reference is not None and self.b.reference is not None:
            first = Frame(poses[self.a.part]).rotation @ Vector(self.a.reference)
            second = Frame(poses[self.b.part]).rotation @ Vector(self.b.reference)
            rows.append(atan2(first.cross(second).dot(a.direction), first.dot(second)))
        return rows


def _rows(relation: Relation) -> list[Scalar]:
    return [Scalar(row) for row in relation.violation().elements()]


def _mirrored(entity: Entity, plane: Entity | None) -> Entity:
    if not isinstance(plane, Plane):
        raise InputError("a symmetry needs a plane. Give one as 'about'.")
    point = entity.point - plane.direction * (2 * (entity.point - plane.point).dot(plane.direction))
    if not isinstance(entity, Directed):
        return Point(point)
    direction = entity.direction - plane.direction * (2 * entity.direction.dot(plane.direction))
    return (Plane if isinstance(entity, Plane) else Line)(point, direction)
