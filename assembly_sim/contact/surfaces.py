"""Puts the meshes of a cell into a collider: the parts, the fingers, the table and the nests."""

import math
from collections.abc import Mapping

import numpy as np
from manifold3d import Manifold

from assembly_base.transforms import Array, apply, invert, pose
from assembly_sim.contact.mesh_collider import MeshCollider, Role
from assembly_sim.contact.misplacement import FLOOR_MARGIN, Place, bounds_at, offset_at, overlap_from_above
from assembly_sim.solids import solids_of
from cad_assembly_planner.fixtures.nests import Nest, holds, nests_of
from cad_assembly_planner.fixtures.press_fits import eased, overlapping_pairs
from cad_assembly_planner.fixtures.seats import Seat, seats
from cad_assembly_planner.fixtures.welds import DEEP_OVERLAP
from cad_assembly_planner.geometry.fit import SIDE_COSINE
from cad_assembly_planner.model.assembly import Assembly
from cad_assembly_planner.model.cell import Arm
from cad_assembly_planner.model.mesh import from_manifold, to_manifold
from cad_assembly_planner.model.physics import FRICTION, PAD_FRICTION, TABLE_FRICTION
from cad_assembly_planner.model.plan import Plan
from cad_assembly_planner.model.tolerances import FACET_OVERLAP
from cad_assembly_planner.scene.cell_shapes import CellShapes

HARD, RUBBER = 3e6, 2e6  # N/m at each contact point
LEAST_CLEARANCE = 1.5e-5  # m that an exact fit is given, as no real part goes into a hole of its own size
DENSE, SHAPE_TOLERANCE = 1500, 2e-5  # a mesh of more triangles is simplified, to within these metres
PATH_SAMPLES = 12
FLOOR = 0.005  # m thick
SCENERY = -1  # the group of all that never moves
IN_NEST = 0.02  # m and rad


class Surfaces:
    """The first meshes of `collider` are the parts, in the assembly's frame and order.

    `assembly` has the real parts, which a test may make differ from the plan's.
    """

    def __init__(self, plan: Plan, assembly: Assembly, places: list[Place]) -> None:
        self.collider, self._plan, self._places = MeshCollider(), plan, places
        self.solids = solids_of(eased(plan, assembly))
        for solid in self.solids.values():
            coarse = solid.exact.simplify(SHAPE_TOLERANCE) if len(solid.mesh.faces) > DENSE else Manifold()
            self.collider.add(solid.mesh if coarse.is_empty() else from_manifold(coarse), FRICTION, HARD)
        self._allow_planned_overlaps()
        shapes = CellShapes(plan.with_robots.cell)
        self.fingers = {arm: self._add_fingers(shapes, arm) for arm in plan.with_robots.cell.arms.values()}
        self._add_table(shapes)
        self._nests = {
            nest: self.collider.add(from_manifold(_with_footing(nest.solid)), FRICTION, HARD)
            for nest in nests_of(plan)
            if not nest.solid.is_empty()
        }
        self.kit_nests = {index for nest, index in self._nests.items() if not nest.is_fixture}
        self._bounds = {nest: bounds_at(plan, nest.poses) for nest in self._nests}
        for nest in self._nests:
            self._set_up(nest)
        self.set_up_nests(plan.with_robots.kit)

    def set_up_nests(self, planned: Mapping[str, Array]) -> None:
        """Sets up the nests for parts at these planned poses. A refill's nests take the place of the empty ones."""
        for nest in (nest for nest in self._nests if holds(nest.poses, planned, IN_NEST)):
            for other, index in self._nests.items():
                if not other.is_fixture and overlap_from_above(self._bounds[nest], self._bounds[other]):
                    self.collider.place(index, Role.ABSENT, 0, SCENERY, pose())
            self._set_up(nest)

    def _set_up(self, nest: Nest) -> None:
        offset = offset_at(self._places, self._bounds[nest].mean(axis=0))
        self.collider.place(self._nests[nest], Role.FIXED, 0, SCENERY, offset)

    def _add_fingers(self, shapes: CellShapes, arm: Arm) -> dict[str, int]:
        """Adds one mesh for each link of the fingers, and returns their indices."""
        meshes, links = shapes.meshes(), dict[str, Manifold]()
        for index in sorted(set(shapes.fingers()) & set(shapes.moved_by(arm.joints[-1]))):
            link, shape = shapes.shapes[index]
            links[link] = links.get(link, Manifold()) + to_manifold(meshes[index].moved(shape.link_from_shape))
        return {link: self.collider.add(from_manifold(solid), PAD_FRICTION, RUBBER) for link, solid in links.items()}

    def _add_table(self, shapes: CellShapes) -> None:
        """A place that is off in height or tilt gets its own patch of table, and the rest is lowered out of its way."""
        cell, drop = self._plan.with_robots.cell, 0.0
        top, margin = cell.workpiece[2], np.array([FLOOR_MARGIN, FLOOR_MARGIN, 0])
        for place in (place for place in self._places if not np.allclose(place.offset[2], (0, 0, 1, 0))):
            (x, y, _), size = place.bounds[0] - margin, np.ptp(place.bounds, axis=0) + 2 * margin
            floor = from_manifold(Manifold.cube((size[0], size[1], FLOOR)).translate((x, y, top - FLOOR)))
            self.collider.place(self.collider.add(floor, TABLE_FRICTION, HARD), Role.FIXED, 0, SCENERY, place.offset)
            drop = max(drop, top - FLOOR - apply(place.offset, floor.vertices)[:, 2].min())
        meshes, poses = shapes.meshes(), shapes.poses(cell.home)
        for index in shapes.fixed:
            added = self.collider.add(meshes[index], TABLE_FRICTION, HARD)
            self.collider.place(added, Role.FIXED, 0, SCENERY, pose((0, 0, -drop)) @ poses[index])

    def _allow_planned_overlaps(self) -> None:
        """Parts that the plan lets pass through each other never touch. Facets of an exact fit may overlap slightly."""
        numbers = {name: number for number, name in enumerate(self.solids)}
        for seat in seats(self._plan).values():
            for (a, b), faces in seat.faced.items():
                sides = faces.gaps[np.abs(faces.normals @ seat.fit.direction) < SIDE_COSINE]
                deepest = self._deepest_overlap(a, b, seat)
                wanted = max(-sides.min(initial=math.inf), deepest or -math.inf) + LEAST_CLEARANCE
                depth = math.inf if faces.gaps.min() < -DEEP_OVERLAP else min(max(wanted, 0), FACET_OVERLAP)
                self.collider.allow_overlap(numbers[a], numbers[b], depth)
        for a, b in (pair for pair in overlapping_pairs(self._plan) if numbers.keys() >= pair):
            self.collider.allow_overlap(numbers[a], numbers[b], math.inf)

    def _deepest_overlap(self, a: str, b: str, seat: Seat) -> float:
        """Returns how deep `a` overlaps `b` anywhere on its planned way in, which the planner's tolerance allows."""
        solids, names, deepest = self.solids, list(self.solids), 0.0
        own, other = (seat.poses[name] @ invert(self._plan.assembly.parts[name].pose) for name in (a, b))
        for back in np.linspace(0, min(seat.travel or 0, seat.fit.approach), PATH_SAMPLES if seat.travel else 1):
            at = invert(other) @ pose(-back * seat.fit.direction) @ own
            depth = -self.collider.contacts(names.index(a), names.index(b), at, FACET_OVERLAP)[:, 6].min(initial=0)
            # A corner just past an edge can seem to overlap, so the solids themselves must confirm it.
            if depth > deepest + 1e-6 and (solids[a].manifold.transform(at[:3]) ^ solids[b].manifold).volume() > 1e-13:
                deepest = depth
        return deepest


def _with_footing(nest: Manifold) -> Manifold:
    """Continues a nest into the table. A part sinks into that by micrometres, and could slip under the nest's edge."""
    bottom = nest.bounding_box()[2] + 1e-5
    return nest + Manifold.extrude(nest.slice(bottom), FLOOR).translate((0, 0, bottom - FLOOR))
