"""Displaces the nests, the workpiece and the parts in them from where the plan has them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from assembly_base.graphs import groups_of
from assembly_base.transforms import Array, apply, axis_rotation, invert, pose, unit
from cad_assembly_planner.fixtures.nests import nests_of
from cad_assembly_planner.model.plan import Plan

FLOOR_MARGIN = 0.02  # m around the parts of a place


@dataclass(frozen=True)
class PoseError:
    """Each place is off by up to `distance` metres and `angle` radians, in any direction and about any axis."""

    distance: float = 0.0
    angle: float = 0.0
    seed: int = 0

    def __bool__(self) -> bool:
        return bool(self.distance or self.angle)


@dataclass(frozen=True, eq=False)
class Place:
    """A patch of table that is off as a whole, with all that stands on it: a nest of the kit, or the workpiece.

    `bounds` enclose its parts as planned, and `offset` takes a planned pose there to the true one.
    """

    bounds: Array
    offset: Array


def places_of(plan: Plan, error: PoseError, kit_shift: Array | None = None) -> list[Place]:
    """Returns the places of a plan, each with its own random offset. `kit_shift` moves all but the workpiece."""
    robots, random = plan.with_robots, np.random.default_rng(error.seed)
    built = {name: robots.world_from_assembly @ part.pose for name, part in plan.assembly.parts.items()}
    loose = [{name: robots.kit[name] for name in unit} for unit in plan.assembly.units]
    fitted = [skill.poses for skill in robots.skills if skill.kind in ("insert", "operator") and not skill.is_handling]
    stands = [built, *(nest.poses for nest in nests_of(plan)), *loose, *fitted]
    boxes = [bounds_at(plan, poses) for poses in stands]
    links = [(i, j) for i, j in combinations(range(len(boxes)), 2) if overlap_from_above(boxes[i], boxes[j])]
    places = []
    for group in groups_of(range(len(boxes)), links):
        bounds = np.array([np.min([boxes[i][0] for i in group], axis=0), np.max([boxes[i][1] for i in group], axis=0)])
        shift, turn = (size * random.random() ** (1 / 3) * unit(random.normal(size=3)) for size in (error.distance, 1))
        centre, angle = bounds.mean(axis=0), error.angle * float(np.linalg.norm(turn))
        offset = pose(centre + shift, axis_rotation(unit(turn), angle)) @ pose(-centre)
        places.append(Place(bounds, offset if 0 in group or kit_shift is None else pose(kit_shift) @ offset))
    return places


def places_with(plan: Plan, poses: Mapping[str, Array]) -> list[Place]:
    """Returns the places of a plan, moved so that these parts start at these poses."""
    places, kit = places_of(plan, PoseError()), plan.with_robots.kit
    own = {_place_at(places, bounds_at(plan, {name: kit[name]}).mean(axis=0)): name for name in poses}
    return [Place(p.bounds, poses[own[p]] @ invert(kit[own[p]])) if p in own else p for p in places]


def offset_at(places: list[Place], point: Array) -> Array:
    """Returns the offset of the place that is nearest to a planned point."""
    return _place_at(places, point).offset


def _place_at(places: list[Place], point: Array) -> Place:
    return min(places, key=lambda place: math.dist(point[:2], np.clip(point, *place.bounds)[:2]))


def true_poses(plan: Plan, places: list[Place], poses: Mapping[str, Array]) -> dict[str, Array]:
    return {name: offset_at(places, bounds_at(plan, {name: at}).mean(axis=0)) @ at for name, at in poses.items()}


def bounds_at(plan: Plan, poses: Mapping[str, Array]) -> Array:
    points = np.vstack([apply(at, plan.assembly.parts[name].mesh.vertices) for name, at in poses.items()])
    return np.array([points.min(axis=0), points.max(axis=0)])


def overlap_from_above(a: Array, b: Array) -> bool:
    return bool(((a[0] < b[1]) & (b[0] < a[1]))[:2].all())
