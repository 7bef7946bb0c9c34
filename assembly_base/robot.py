"""The robot model: a tree of links and joints."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from assembly_base.errors import InputError, unknown_name
from assembly_base.transforms import Array, axis_rotation, pose


@dataclass(frozen=True)
class Mimic:
    joint: str
    multiplier: float
    offset: float


@dataclass(frozen=True, eq=False)
class Joint:
    name: str
    kind: str  # fixed, revolute, continuous or prismatic
    parent: str
    child: str
    parent_from_joint: Array
    axis: Array
    lower: float = -math.inf
    upper: float = math.inf
    velocity: float = math.inf
    effort: float = math.inf
    mimic: Mimic | None = None
    # Of its <safety_controller>: the soft limits, and the rate in 1/s at which it may near them.
    soft_lower: float = -math.inf
    soft_upper: float = math.inf
    k_position: float = math.inf

    def parent_from_child(self, position: float) -> Array:
        if self.kind == "prismatic":
            return self.parent_from_joint @ pose(self.axis * position)
        return self.parent_from_joint @ pose(rotation=axis_rotation(self.axis, position))


@dataclass(frozen=True, eq=False)
class Shape:
    """A collision or visual shape. `size` is a box's sides, (radius, length), (radius,) or a mesh's scale."""

    kind: str  # box, cylinder, sphere or mesh
    size: tuple[float, ...]
    link_from_shape: Array
    filename: str = ""
    colour: tuple[float, ...] = ()  # red, green and blue from 0 to 1, if a visual's material gives them


@dataclass(frozen=True, eq=False)
class Link:
    name: str
    mass: float
    link_from_inertia: Array
    inertia: Array
    shapes: tuple[Shape, ...]
    visuals: tuple[Shape, ...] = ()


@dataclass(frozen=True, eq=False)
class Robot:
    name: str
    root: str
    links: Mapping[str, Link]
    joints: Mapping[str, Joint]  # parents before children
    urdf: str

    @property
    def moving_joints(self) -> dict[str, Joint]:
        return {name: joint for name, joint in self.joints.items() if joint.kind != "fixed"}

    @property
    def driven_joints(self) -> list[str]:
        """The joints that move on their own: neither fixed nor mimicking another."""
        return [name for name, joint in self.moving_joints.items() if joint.mimic is None]

    def chain(self, link: str) -> list[Joint]:
        """The joints from the root down to `link`."""
        if link not in self.links:
            raise InputError(unknown_name("link", link, self.links))
        above = {joint.child: joint for joint in self.joints.values()}
        joints = []
        while link != self.root:
            joints.append(above[link])
            link = above[link].parent
        return joints[::-1]

    def driver(self, joint: str) -> Mimic:
        """The driven joint behind `joint`: position = multiplier * driver + offset."""
        source = Mimic(joint, 1.0, 0.0)
        while (mimic := self.joints[source.joint].mimic) is not None:
            source = Mimic(
                mimic.joint, source.multiplier * mimic.multiplier, source.multiplier * mimic.offset + source.offset
            )
        return source
