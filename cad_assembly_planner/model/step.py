"""Describes assembly steps and part paths, without any robot. Mates, geometry and taught orders all give steps."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from itertools import pairwise

import numpy as np

from assembly_base.transforms import Array, apply, axis_rotation, invert, pose, rotation_vector
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.mate import Mate

MAX_TURN = math.radians(4.99)  # between two poses of a stored path
UP = np.array([0.0, 0.0, 1.0])
# The assembly's directions that may point up while it is built, the most natural first.
ORIENTATIONS = {
    "upright": UP,
    "upside down": -UP + 0.0,
    "with its x axis up": np.array([1.0, 0.0, 0.0]),
    "with its x axis down": np.array([-1.0, 0.0, 0.0]),
    "with its y axis up": np.array([0.0, 1.0, 0.0]),
    "with its y axis down": np.array([0.0, -1.0, 0.0]),
}


@dataclass(frozen=True, eq=False)
class PathSegment:
    """A smooth piece of a path. `centre` moves by `shift`, and the part turns about it by rotation vector `turn`."""

    shift: Array
    turn: Array = field(default_factory=lambda: np.zeros(3))
    centre: Array = field(default_factory=lambda: np.zeros(3))
    is_thread: bool = False

    @classmethod
    def helix(cls, point: Array, direction: Array, pitch: float, length: float) -> "PathSegment":
        return cls(direction * length, direction * 2 * math.pi * length / pitch, point, True)

    @classmethod
    def between(cls, start: Array, end: Array, point: Array) -> "PathSegment":
        """Returns the segment from one displacement to another, on which the part's `point` moves straight."""
        turn = rotation_vector(end[:3, :3] @ start[:3, :3].T)
        return cls(apply(end, point) - apply(start, point), turn, apply(start, point))

    @property
    def angle(self) -> float:
        return float(np.linalg.norm(self.turn))

    def at(self, share: float) -> Array:
        """Returns the displacement from the segment's start, at a fraction `share` of it."""
        angle = self.angle
        rotation = axis_rotation(self.turn / angle, share * angle) if angle else np.eye(3)
        return pose(self.centre + share * self.shift - rotation @ self.centre, rotation)

    def along(self, shares: Array) -> Array:
        """Does `at` for many shares at once."""
        angle, poses = self.angle, np.tile(np.eye(4), (len(shares), 1, 1))
        if angle:
            skew, angles = np.cross(np.eye(3), self.turn / angle), angle * shares[:, None, None]
            poses[:, :3, :3] += np.sin(angles) * skew + (1 - np.cos(angles)) * (skew @ skew)
        poses[:, :3, 3] = self.centre + shares[:, None] * self.shift - poses[:, :3, :3] @ self.centre
        return poses

    def reversed(self) -> "PathSegment":
        return PathSegment(-self.shift, -self.turn, self.centre + self.shift, self.is_thread)

    def moved(self, frame: Array) -> "PathSegment":
        rotation = frame[:3, :3]
        return PathSegment(
            rotation @ self.shift, rotation @ self.turn, rotation @ self.centre + frame[:3, 3], self.is_thread
        )


@dataclass(frozen=True, eq=False)
class InsertionPath:
    """A unit's path, stored in the removal direction: first along `segments`, then straight along `direction`."""

    direction: Array
    segments: tuple[PathSegment, ...] = ()

    @cached_property
    def exit(self) -> Array:
        """The displacement at the end of the segments."""
        return reduce(lambda start, segment: segment.at(1) @ start, self.segments, pose())

    @property
    def is_threaded(self) -> bool:
        return any(segment.is_thread for segment in self.segments)

    @property
    def is_screw_motion(self) -> bool:
        """Whether the part only turns out of its thread, and then goes straight on."""
        return len(self.segments) == 1 and self.is_threaded

    def seen_from_the_part(self, point: Array) -> "InsertionPath":
        """Returns the path on which the others would leave if this part stayed. Their `point` moves straight."""
        poses = [invert(each) for each in self.poses()] if any(s.angle for s in self.segments) else []
        segments = [PathSegment.between(a, b, point) for a, b in pairwise(poses)]
        segments = segments or [PathSegment(-segment.shift) for segment in self.segments]
        return InsertionPath(-self.exit[:3, :3].T @ self.direction, tuple(segments))

    def poses(self) -> Iterator[Array]:
        """Yields displacements from the assembled pose to the end of the segments."""
        start = pose()
        yield start
        for segment in self.segments:
            shares = np.linspace(0, 1, math.ceil(segment.angle / MAX_TURN + 1e-9) + 1)[1:]
            yield from segment.along(shares) @ start
            start = segment.at(1) @ start


@dataclass(frozen=True, eq=False)
class Site:
    """Where parts are joined: the workpiece, a nest or a gripper. The assembly's direction `up` points up there.

    `first` is there before the site's first step: it stands there from the start, or is fetched into the hand.
    A fixture may hold the `base`, which is the unit that all others are fitted to.
    """

    up: Array
    first: Unit = ()
    in_hand: bool = False
    base: Unit = ()


@dataclass(frozen=True, eq=False)
class Step:
    """The parts `moves`, gripped by one of `grip`, move against the parts `onto` of a site.

    fit: they come from the kit or from the site `source`, over `travel` and then backwards along `path`.
    adjust: they move backwards along the path's segments only, as when a screw is tightened or a bolt is shifted.
    remove: they leave along `path`, and go back to the kit.
    turn: a robot or the operator turns them over, from the site `source` to this one.

    `offsets` displace the parts that are not at their final poses in the seat. The other arm holds `held` meanwhile,
    and may let it go early unless the hold `is_needed`. A hold that `bears_load`, such as a screw's torque on a nut or
    the insertion force, is taken where the part lies if there is room. If the operator does the step, `by_hand` says
    why. With a `ram_stroke`, the arm lets go that far short of the seat, and the cell's press does the rest.
    """

    moves: Unit
    grip: Unit
    onto: frozenset[str]
    path: InsertionPath
    travel: float
    site: Site
    kind: str = "fit"
    source: Site | None = None
    offsets: Mapping[str, Array] = field(default_factory=dict)
    target: str | None = None
    mates: tuple[Mate, ...] = ()
    held: Unit = ()
    is_needed: bool = False
    by_hand: str = ""
    bears_load: bool = False
    ram_stroke: float = 0.0

    @property
    def skill(self) -> str:
        if not self.path.is_threaded:
            return "shift" if self.kind == "adjust" else "insert"
        loosens = self.kind == "adjust" and self.path.segments[0].shift @ self.path.direction < 0
        return "unscrew" if loosens or self.kind == "remove" else "screw"

    def offset(self, name: str) -> Array:
        return self.offsets.get(name, pose())


def in_nests(steps: Iterable[Step], firsts: Mapping[Site, Unit]) -> list[Step]:
    """Replaces each of these sites with a nest. The nest supports the site's first unit, which then needs no hold."""
    nests: dict[Site | None, Site] = {site: Site(site.up, first) for site, first in firsts.items()}
    borne = (replace(s, held=(), is_needed=False) if s.held == firsts.get(s.site) else s for s in steps)
    return [replace(s, site=nests.get(s.site, s.site), source=nests.get(s.source, s.source)) for s in borne]
