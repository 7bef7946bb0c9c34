"""Builds the nests and the workpiece's fixture as solids. The simulator and the printable export both use these.

Each is a block with a pocket for its unit. It is cut away wherever a gripper or another part passes.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import islice, product

import numpy as np
from manifold3d import Manifold, OpType

from assembly_base.transforms import Array, all_three, apply, pose_difference
from cad_assembly_planner.geometry.boxes import overlap_from_above
from cad_assembly_planner.geometry.solid import bounds_of
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.mesh import Mesh, from_manifold
from cad_assembly_planner.model.plan import Plan, ToolUse
from cad_assembly_planner.model.step import UP
from cad_assembly_planner.tooling.stands import Stand, stands_of
from cad_assembly_planner.tooling.sweeps import Sweep, part_hulls, sweeps
from cad_assembly_planner.tooling.vices import VICE_REACH, Vice, design_vice

# Lengths are in metres. A fixture is a nest that a robot fills. It is deeper, so that it bears the insertion forces.
NEST_CLEARANCE, FIXTURE_CLEARANCE = 2e-4, 1e-4  # around the unit
NEST_DEPTH, NEST_SHARE = 0.008, 0.4  # of the pocket, and the most that this may be of the unit's height
FIXTURE_DEPTH, FIXTURE_SHARE = 0.024, 0.95
LEAD_IN, LEAD_IN_SLOPE = 0.004, 0.7  # the height of the chamfer at a fixture's mouth, and its width over that
WALL, THINNEST_FLOOR = 0.004, 4e-4
ROOM = 0.0025  # around whatever passes, since the robots know the nests' places only roughly
SAME_PLACE, HULL_TRIES, BATCH = 1e-5, 4, 24
RING = np.array([(np.cos(angle), np.sin(angle), 0) for angle in np.arange(16) * np.pi / 8])
CUBE = np.array(list(product((-1.0, 1.0), repeat=3)))


@dataclass(frozen=True, eq=False)
class Nest:
    """`poses` are those of the parts in it. The solid is in the cell's frame, and empty if all is cut away.

    A fixture may have a `vice`, which its solid includes. One that `is_later` is set up by the operator with its parts.
    """

    poses: Mapping[str, Array]
    solid: Manifold
    is_fixture: bool
    vice: Vice | None = None
    is_later: bool = False


@lru_cache(maxsize=2)
def nests_of(plan: Plan) -> tuple[Nest, ...]:
    """Returns the nests that the plan lists, and a fixture for each unit that a robot sets down on the bare table.

    In a cell with vices, every base on which a robot builds gets a fixture.
    """
    robots, hulls = plan.with_robots, part_hulls(plan)
    stands = stands_of(plan) if robots.cell.vice_force else []
    set_down = (skill for skill in robots.skills if skill.arm and skill.traits.fits and skill.target is None)
    bases = [*({name: skill.poses[name] for name in skill.load} for skill in set_down), *(s.poses for s in stands)]
    listed, nests = list(robots.nests), []
    for base in bases:
        if not any(holds(poses, base) for poses in listed):
            listed.append(dict(base))
    are_fixtures = [any(holds(poses, base) for base in bases) for poses in listed]
    block_of = partial(_block, robots.cell.workpiece[2], hulls, driven_units(plan))
    blocks = list(map(block_of, listed, are_fixtures))
    passing = list(sweeps(plan, hulls, max((block.bounding_box()[5] for block in blocks), default=-np.inf) + ROOM))
    bounds = np.array([sweep.bounds for sweep in passing]) + (ROOM + VICE_REACH) * np.array([[-1], [1]])
    for poses, block, is_fixture in zip(listed, blocks, are_fixtures, strict=True):
        stand = next((stand for stand in stands if holds(poses, stand.poses)), None)
        (low, high), period = bounds_of(block), _period(plan, stand)
        near = (passing[i] for i in np.flatnonzero(((bounds[:, 0] < high) & (bounds[:, 1] > low)).all(axis=1)))
        own = [sweep for sweep in near if sweep.part not in poses and sweep.skill in period]
        solid = _cut(block, own)
        others = [other for other in blocks if other is not block and not _meet(other, block)]
        vice = design_vice(plan, stand, solid, partial(_is_clear, own, others)) if stand else None
        nests.append(Nest(poses, vice.solid if vice else solid, is_fixture, vice, period.start > 0))
    return tuple(nests)


def vices_of(plan: Plan) -> dict[str, Vice]:
    """Returns the vices by the names of their devices."""
    vices = (nest.vice for nest in nests_of(plan) if nest.vice) if plan.with_robots.cell.vice_force else ()
    return {f"vice_{number}": vice for number, vice in enumerate(vices, 1)}


def _period(plan: Plan, stand: Stand | None) -> range:
    """Returns the skills during which a fixture is there. The operator changes it when they turn a stage over."""
    skills = plan.with_robots.skills
    if stand is None:
        return range(len(skills))
    first = stand.sets_down if stand.sets_down is not None and not skills[stand.sets_down].arm else 0
    is_changed = stand.takes_up is not None and skills[stand.takes_up].is_handling
    return range(first, stand.takes_up or 0 if is_changed else len(skills))


def _meet(a: Manifold, b: Manifold) -> bool:
    return overlap_from_above(bounds_of(a), bounds_of(b))


def _is_clear(passing: Sequence[Sweep], others: Sequence[Manifold], solid: Manifold) -> bool:
    if any(_meet(solid, other) for other in others):
        return False
    near = filter(partial(_may_cut, from_manifold(solid)), passing)
    return all((solid ^ _grown(sweep.points, ROOM * CUBE)).is_empty() for sweep in near)


def driven_units(plan: Plan) -> set[Unit]:
    """Returns the screws and nuts that a screwdriver picks from the kit, and not only tightens."""
    firsts = {
        name: skill for skill in reversed(plan.with_robots.skills) for name in skill.load if not skill.is_handling
    }
    return {s.load for s in firsts.values() if any(isinstance(a, ToolUse) and a.verb == "pick" for a in s.actions)}


def holds(nest: Mapping[str, Array], poses: Mapping[str, Array], tolerance: float = SAME_PLACE) -> bool:
    """Whether these poses put the nest's first part in it."""
    name, at = next(iter(nest.items()))
    return name in poses and max(pose_difference(poses[name], at)) < tolerance


def _block(
    table: float, hulls: Mapping[str, Array], driven: set[Unit], poses: Mapping[str, Array], is_fixture: bool
) -> Manifold:
    """A nest that holds several of the `driven` units is a tray: one plate with a pocket for each."""
    screws = sorted(unit for unit in driven if poses.keys() >= set(unit))
    units = screws if len(screws) > 1 and sum(map(len, screws)) == len(poses) else [tuple(poses)]
    points = [np.vstack([apply(poses[name], hulls[name]) for name in unit]) for unit in units]
    blocks = [_pocketed_block(table, each, is_fixture) for each in points]
    if len(blocks) == 1:
        return blocks[0]
    pockets = [_pocket(each, table, NEST_CLEARANCE) for each in points]
    return Manifold.batch_boolean([Manifold.batch_hull(blocks), *pockets], OpType.Subtract)


def _pocket(points: Array, table: float, clearance: float) -> Manifold:
    hull = from_manifold(_hull(points)).vertices
    feet = hull[hull[:, 2] < table + THINNEST_FLOOR] - [0, 0, 2 * THINNEST_FLOOR]
    return _grown(np.vstack([hull, feet, hull + (np.ptp(hull[:, 2]) + 0.01) * UP]), clearance * RING)


def _pocketed_block(table: float, points: Array, takes_insertion: bool) -> Manifold:
    """For a unit that lies on the table itself, the block is a frame with no floor."""
    low, height = points[:, 2].min(), np.ptp(points[:, 2])
    if takes_insertion:
        clearance, depth = FIXTURE_CLEARANCE, min(FIXTURE_DEPTH, FIXTURE_SHARE * height)
    else:
        clearance, depth = NEST_CLEARANCE, min(NEST_DEPTH, NEST_SHARE * height)
    top, lead_in = low + depth, min(LEAD_IN, depth / 3) * takes_insertion
    pocket = _pocket(points, table, clearance)
    outline = from_manifold(pocket.trim_by_plane((0, 0, -1), -top)).vertices * [1, 1, 0]
    rim = (WALL + LEAD_IN_SLOPE * lead_in) * RING
    block = _grown(outline, np.vstack([rim + table * UP, rim + top * UP])) - pocket
    if lead_in:
        mouth = np.vstack(pocket.slice(top - lead_in).to_polygons())
        cone = np.vstack([[0, 0, top - lead_in], 2 * LEAD_IN_SLOPE * lead_in * RING + [0, 0, top + lead_in]])
        block -= _grown(np.column_stack([mouth, np.zeros(len(mouth))]), cone)
    return block


def _cut(block: Manifold, passing: Sequence[Sweep]) -> Manifold:
    """Takes the sweeps out of a block, and keeps the pieces that still stand on the table."""
    table, rise = block.bounding_box()[2], np.vstack([ROOM * CUBE, ROOM * CUBE + [0, 0, 0.2]])
    # The lowest sweeps cut a tall block down, after which most of the others pass over what is left.
    left = iter(sorted(passing, key=lambda sweep: sweep.bounds[0, 2]))
    while not block.is_empty() and (
        batch := list(islice(filter(partial(_may_cut, from_manifold(block)), left), BATCH))
    ):
        block = Manifold.batch_boolean([block, *(_grown(s.points, rise) for s in batch)], OpType.Subtract)
    pieces = [piece for piece in block.decompose() if piece.bounding_box()[2] < table + 1e-6 and piece.volume() > 1e-9]
    return sum(pieces, Manifold())


def _may_cut(block: Mesh, sweep: Sweep) -> bool:
    """Whether a face of the block lies over the sweep's lowest point, and within its outline."""
    (low, high), (lows, highs) = sweep.bounds, block.face_bounds
    near = all_three(highs > low - ROOM) & (lows[:, 0] < high[0] + ROOM) & (lows[:, 1] < high[1] + ROOM)
    faces, own, room = block.triangles[near] @ RING.T, sweep.points @ RING.T, ROOM * np.abs(RING).sum(axis=1)
    return bool((faces.min(axis=1) < own.max(axis=0) + room).all(axis=1).any())


def _grown(points: Array, offsets: Array) -> Manifold:
    return _hull((points[:, None] + offsets).reshape(-1, 3))


def _hull(points: Array) -> Manifold:
    """Among many points in one plane, manifold3d can return a hull with a dent. A tiny shake then cures that."""
    random, shaken = np.random.default_rng(0), points
    for _ in range(HULL_TRIES):
        mesh = from_manifold(hull := Manifold.hull_points(shaken))
        normals, corners = (each[mesh.areas > 1e-10] for each in (mesh.normals, mesh.triangles[:, 0]))
        if (mesh.vertices @ normals.T - (normals * corners).sum(axis=1)).max(initial=0) < SAME_PLACE:
            break
        shaken = points + random.normal(0, SAME_PLACE / 10, points.shape)
    return hull
