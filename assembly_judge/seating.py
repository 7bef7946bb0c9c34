"""Judges whether parts are seated, from their measured poses relative to the parts that they are joined to.

Each face has its own play: its gap when it closes, and the way to the opposite wall when it opens. A motion that no
face of the product stops has no play at all, except for the turn of a pivot.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import product

import numpy as np
from numpy.typing import NDArray

from assembly_base.graphs import groups_of
from assembly_base.transforms import Array, apply, invert, pose, pose_difference, rotation_vector, unit
from assembly_judge.faces import Faces, faces_between
from assembly_judge.freedoms import Freedom, is_pivot, left_free, pivot_frame, pure_shifts
from assembly_judge.outcome import Outcome
from assembly_judge.symmetry import Symmetries, without_spin
from cad_assembly_planner.geometry.mesh_query import MeshQuery
from cad_assembly_planner.model.assembly import Assembly, Unit
from cad_assembly_planner.model.joint import Joint
from cad_assembly_planner.model.plan import Insertion
from cad_assembly_planner.model.tolerances import LOOSE_GAP, RESULT_ANGLE, RESULT_DISTANCE

PIVOT_TURN = math.radians(15)  # by which a part may have turned about a round fit that leaves it free to
ASTRAY = (0.05, math.radians(30))  # twice what pose errors and a shifted kit can move a base
SQUARE_COSINE = 0.995  # of a face that is square to the insertion, so that only a tilt opens it unevenly
DOWN = np.array([0.0, 0.0, -1.0])


@dataclass(frozen=True, eq=False)
class Seat:
    """The joints by which `unit` came into the `other`."""

    unit: Unit
    other: Unit
    faces: Faces
    freedom: Freedom


@dataclass(frozen=True)
class SeatError:
    """The metres and radians by which a unit is off one seat, whether that is within its play or not."""

    seat: Seat
    distance: float
    angle: float
    is_seated: bool


class SeatJudge:
    """The `insertions` say which of two joined parts came last, and from where."""

    def __init__(self, assembly: Assembly, joints: tuple[Joint, ...], insertions: tuple[Insertion, ...]) -> None:
        self._assembly = assembly
        self._joints = joints
        self._insertions = insertions
        self._unit = {name: own for own in assembly.units for name in own}
        self._query = cache(lambda name: MeshQuery(assembly.parts[name].mesh.moved(assembly.parts[name].pose)))
        threaded = {name for joint in joints if joint.made_as == "thread" for name in joint.parts}
        self._symmetries = Symmetries(assembly, threaded)

    def prepare(self) -> None:
        """Measures all seats now, and not at their first use."""
        self._left_free  # noqa: B018

    def outcomes(self, poses: Mapping[str, Array], stands: bool = False) -> dict[str, Outcome]:
        """Judges the finished product. Each part gets its worst error, and is placed if it is in all of its seats.

        If the product `stands` in the frame of the poses, its base must still be about there.
        """
        worst: dict[Unit, list[SeatError]] = {own: [] for own in self._assembly.units}
        for error in self.errors(poses):
            worst[error.seat.unit].append(error)
        outcomes = {}
        for name in self._assembly.parts:
            own = worst[self._unit[name]]
            distance = max((error.distance for error in own), default=0.0)
            angle = max((error.angle for error in own), default=0.0)
            outcomes[name] = Outcome(poses[name], distance, angle, all(error.is_seated for error in own))
        for base in (own for own, errors in worst.items() if stands and not errors):
            moved = self._symmetries.simplest(base, poses[base[0]] @ invert(self._assembly.parts[base[0]].pose))
            centre = self._query(base[0]).mesh.centroid
            off = math.dist(apply(moved, centre), centre), pose_difference(moved, pose())[1]
            if np.greater(off, ASTRAY).any():
                outcomes |= {name: Outcome(poses[name], *off, False) for name in base}
        return outcomes

    def errors(self, poses: Mapping[str, Array], is_due: Callable[[Seat], bool] = lambda _: True) -> list[SeatError]:
        """Judges the seats that are due. A unit that lies well on a seated neighbour is not blamed for its play."""
        parts, errors = self._assembly.parts, list[SeatError]()
        displaced = {own: poses[own[0]] @ invert(parts[own[0]].pose) for own in self._assembly.units}
        moves: dict[Unit, list[Array]] = {own: [] for own in displaced}
        for seat, free in zip(self.seats, self._left_free, strict=True):
            if is_due(seat):
                moved = self._relative(seat, displaced)
                errors.append(_error(seat, free, moved, moves[seat.other], self._is_flexible(seat)))
                moves[seat.unit] += [moved] if errors[-1].is_seated else []
        return errors

    @cached_property
    def seats(self) -> list[Seat]:
        """They are in the order of assembly."""
        pairs = dict.fromkeys(frozenset(self._unit[name] for name in joint.parts) for joint in self._joints)
        joined = [(a, b) for a, b in (sorted(pair) for pair in pairs if len(pair) == 2)]
        arrivals = sorted((self._arrival(*pair) for pair in (*joined, *self._bridges(joined))), key=lambda a: a[0])
        found = [((step, own), other, self._faces(own, other, way)) for step, own, other, way in arrivals]
        landings: dict[tuple[int, Unit], float] = {}
        for arrival, _, faces in found:
            landings[arrival] = min(landings.get(arrival, math.inf), faces.gap_ahead)
        return [self._seat(key[1], other, replace(faces, landing=landings[key])) for key, other, faces in found]

    @cached_property
    def _left_free(self) -> list[Array]:
        steps = (self._arrival(seat.unit, seat.other)[0] for seat in self.seats)
        onto = (self._insertions[step].onto if step >= 0 else () for step in steps)
        stages = [
            {self._unit[name] for name in names} - {seat.unit} for names, seat in zip(onto, self.seats, strict=True)
        ]
        return left_free([(seat.unit, seat.other, seat.freedom) for seat in self.seats], stages)

    def _bridges(self, joined: list[tuple[Unit, Unit]]) -> Iterator[tuple[Unit, Unit]]:
        """A group that has no joint with the rest is judged against the unit that is nearest to it."""
        first, *others = groups_of(self._assembly.units, joined)
        for group in others:
            yield min(
                product(group, first), key=lambda pair: math.dist(*(self._query(u[0]).mesh.centroid for u in pair))
            )

    def _arrival(self, a: Unit, b: Unit) -> tuple[int, Unit, Unit, Array]:
        for number, insertion in enumerate(self._insertions):
            for own, other in ((a, b), (b, a)):
                if own[0] in insertion.moves and other[0] in insertion.onto:
                    centre = self._query(own[0]).mesh.centroid
                    way = centre - apply(insertion.path[max(len(insertion.path) - 2, 0)], centre)
                    return number, own, other, unit(way) if way.any() else DOWN
        steps = {name: number for number, each in reversed(list(enumerate(self._insertions))) for name in each.moves}
        other, own = sorted((a, b), key=lambda each: steps.get(each[0], -1))
        return steps.get(own[0], -1), own, other, DOWN

    def _faces(self, own: Unit, other: Unit, direction: Array) -> Faces:
        pairs = [
            (a, b) for joint in self._joints for a, b in (joint.parts, joint.parts[::-1]) if a in own and b in other
        ]
        rigid = [(a, b) for a, b in pairs if not any(self._assembly.parts[name].deformable for name in (a, b))]
        return faces_between([(self._query(a), self._query(b)) for a, b in rigid], direction)

    def _seat(self, own: Unit, other: Unit, faces: Faces) -> Seat:
        smaller = min((self._query(each[0]).mesh for each in (own, other)), key=lambda mesh: mesh.diagonal)
        return Seat(own, other, faces, Freedom.of(faces, smaller.bounds))

    def _relative(self, seat: Seat, displaced: Mapping[Unit, Array]) -> Array:
        moved = self._symmetries.simplest(seat.unit, invert(displaced[seat.other]) @ displaced[seat.unit])
        return invert(self._symmetries.simplest(seat.other, invert(moved)))

    def _is_flexible(self, seat: Seat) -> bool:
        return any(all(self._assembly.parts[name].deformable for name in own) for own in (seat.unit, seat.other))


def _error(seat: Seat, free: Array, moved: Array, other_moves: list[Array], is_flexible: bool) -> SeatError:
    shift = apply(moved, seat.freedom.centre) - seat.freedom.centre
    distance, angle = float(np.linalg.norm(shift)), pose_difference(moved, pose())[1]
    if is_flexible:
        return SeatError(seat, distance, angle, distance < LOOSE_GAP and angle < PIVOT_TURN)
    frame = pivot_frame(seat.freedom)
    unspun = moved if frame is None else without_spin(moved, frame)
    closing = _closing(seat.faces, unspun)
    twist = np.concatenate((shift, seat.freedom.radius * rotation_vector(moved[:3, :3])))
    is_seated = (
        angle < PIVOT_TURN
        and all(slant.sinking(unspun) <= RESULT_DISTANCE for slant in seat.faces.slants)
        and _are_faces_seated(seat, closing, other_moves)
        and _is_undrifted(seat, free, twist)
    )
    return SeatError(seat, max(distance, float(np.abs(closing).max(initial=0))), angle, is_seated)


def _closing(faces: Faces, moved: Array) -> Array:
    """Returns how far each face has moved towards the other part."""
    return ((apply(moved, faces.points) - faces.points) * faces.normals).sum(axis=1)


def _are_faces_seated(seat: Seat, closing: Array, other_moves: list[Array]) -> bool:
    faces = seat.faces
    if (closing > faces.gaps + RESULT_DISTANCE).any():
        return False
    # Where the other part has gone away within its own play, the gap opens although this one is in its place.
    receded = np.max([np.zeros(len(closing)), *(_closing(faces, moved) for moved in other_moves)], axis=0)
    opening = -closing - receded - np.where(np.isfinite(faces.play), faces.play, 0.0)
    if faces.is_stop.any() and opening[faces.is_stop].min() > RESULT_DISTANCE:
        return False
    # A part that lands on a third one may stay clear of this one, but it may not tip away from it.
    clear = opening[faces.is_foremost & ~faces.is_stop & (faces.normals @ faces.direction > SQUARE_COSINE)]
    if len(clear) and np.ptp(clear) > faces.gap_ahead + _rocking(faces, faces.is_foremost) + RESULT_DISTANCE:
        return False
    return bool((opening - faces.is_stop * _rocking(faces, faces.is_stop) <= RESULT_DISTANCE)[faces.locates].all())


def _rocking(faces: Faces, is_stop: NDArray[np.bool_]) -> float:
    """Returns how far one edge of the stop lifts when the part leans in a deep fit. A shallow one lets it tip."""
    is_wall = np.isfinite(faces.play) & (np.abs(faces.normals @ faces.direction) < 0.5)
    if not (is_wall.any() and is_stop.any()):
        return 0.0
    depth = float(np.ptp(faces.points[is_wall] @ faces.direction))
    width = float(np.ptp(faces.points[is_stop], axis=0).max())
    return 2 * float(faces.play[is_wall].min()) * width / depth if width < 2 * depth else 0.0


def _is_undrifted(seat: Seat, free: Array, twist: Array) -> bool:
    """Checks the part of a twist that nothing in the product stops."""
    if is_pivot(free):
        return bool(np.linalg.norm(pure_shifts(free) @ twist[:3]) <= RESULT_DISTANCE)
    drift = free.T @ (free @ twist)
    allowed_turn = max(RESULT_DISTANCE, RESULT_ANGLE * seat.freedom.radius)
    return bool(np.linalg.norm(drift[:3]) <= RESULT_DISTANCE and np.linalg.norm(drift[3:]) <= allowed_turn)
