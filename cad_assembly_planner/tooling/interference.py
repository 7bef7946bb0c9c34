"""Finds where the plan lets parts overlap, and what a part displaces when a robot pushes it into another.

With that material taken away, a press fit has a mouth and walls like any other fit, which rays can measure.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import combinations

import numpy as np
from manifold3d import JoinType, Manifold

from assembly_base.transforms import Array, apply, basis_around, invert, pose
from cad_assembly_planner.geometry.solid import bounds_of
from cad_assembly_planner.model.assembly import Assembly
from cad_assembly_planner.model.mesh import from_manifold, to_manifold
from cad_assembly_planner.model.plan import Plan
from cad_assembly_planner.model.tolerances import LOOSE_GAP
from cad_assembly_planner.tooling.insertion_line import insertion_line

CLEARANCE = 5e-5  # m that an opened fit has all round
PATH_SAMPLES = 8
LEAST_VOLUME = 1e-13  # m^3


@dataclass(frozen=True, eq=False)
class Interference:
    """`part` is pushed into `other`, and displaces `cut` from it, in the frame of `other`."""

    part: str
    other: str
    cut: Manifold


@lru_cache(maxsize=2)
def interferences(plan: Plan) -> tuple[Interference, ...]:
    """Returns those that a robot meets on a straight line. A thread is none."""
    parts, poses, found = plan.assembly.parts, dict(plan.with_robots.kit), []
    pairs = overlapping_pairs(plan) | {joint.pair for joint in plan.joints if joint.made_as == "press"}
    pairs -= {joint.pair for joint in plan.joints if joint.made_as == "thread"}
    for skill in plan.with_robots.skills:
        poses |= skill.poses
        own = [(a, b) for a in skill.load for b in parts if b not in skill.load and frozenset((a, b)) in pairs]
        own = [(a, b) for a, b in own if not parts[b].deformable and _are_near_their_fit(plan, poses, a, b)]
        if not (own and skill.arm and skill.seats_load):
            continue
        direction, travel = insertion_line(plan, skill)
        if not travel:
            continue
        outwards = pose(rotation=basis_around(-direction))
        for name, other in own:
            seated = poses[other] @ invert(parts[other].pose) @ parts[name].pose
            moving = to_manifold(parts[name].mesh.moved(invert(outwards) @ seated))
            still = to_manifold(parts[other].mesh.moved(invert(outwards) @ poses[other]))
            way = travel + skill.traits.turns * parts[name].mesh.diagonal
            cut = _displaced(moving, still, way).transform((invert(poses[other]) @ outwards)[:3])
            found += [] if cut.is_empty() else [Interference(name, other, cut)]
            pairs.remove(frozenset((name, other)))
    return tuple(found)


@lru_cache(maxsize=2)
def with_interference_removed(plan: Plan, assembly: Assembly) -> Assembly:
    parts = dict(assembly.parts)
    for each in interferences(plan):
        if not (left := to_manifold(parts[each.other].mesh) - each.cut).is_empty():
            parts[each.other] = replace(parts[each.other], mesh=from_manifold(left))
    return replace(assembly, parts=parts)


def _are_near_their_fit(plan: Plan, poses: Mapping[str, Array], a: str, b: str) -> bool:
    parts = plan.assembly.parts
    fitted = poses[b] @ invert(parts[b].pose) @ parts[a].pose
    return math.dist(*(apply(at, parts[a].mesh.centroid) for at in (fitted, poses[a]))) < LOOSE_GAP


def _displaced(moving: Manifold, still: Manifold, travel: float) -> Manifold:
    """Returns a column over each overlap on the way in, which is down the z axis."""
    cut, top = Manifold(), bounds_of(still)[1, 2] + CLEARANCE
    for height in np.linspace(0, travel, PATH_SAMPLES):
        for piece in (moving.translate((0, 0, height)) ^ (still - cut)).decompose():
            if piece.volume() > LEAST_VOLUME:
                outline, bottom = piece.project().offset(CLEARANCE, JoinType.Miter), bounds_of(piece)[0, 2]
                cut += Manifold.extrude(outline.simplify(CLEARANCE / 20), top - bottom).translate((0, 0, bottom))
    return cut


@lru_cache(maxsize=2)
def overlapping_pairs(plan: Plan) -> set[frozenset[str]]:
    """Returns the pairs of parts that the plan lets pass through each other, as in a press fit or a conflict."""
    stated, parts = (*plan.assumptions, *plan.assembly.declared), plan.assembly.parts
    solid = cache(lambda name: to_manifold(parts[name].mesh.moved(parts[name].pose)))
    pairs = {frozenset((undercut.part, undercut.other)) for undercut in plan.undercuts}
    pairs |= {joint.pair for joint in plan.joints if joint.kind == "conflict"}
    for named in (sorted(parts.keys() & each.parts) for each in stated if each.kind == "interference"):
        # One assumption may list many like overlaps, and not every two of its parts are one of them.
        pairs |= {
            frozenset((a, b))
            for a, b in combinations(named, 2)
            if len(named) == 2 or (solid(a) ^ solid(b)).volume() > 1e-12
        }
    return pairs
