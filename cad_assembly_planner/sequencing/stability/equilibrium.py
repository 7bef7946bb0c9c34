"""Checks the static equilibrium of a partial assembly with a linear program over the contact forces.

Units that are screwed, pressed or glued together count as one rigid body. Each friction cone is approximated by four
edges, and column j of A_b is the wrench that edge j puts on body b. With a slack wrench s_b for each body:

    minimise    sum over b of |s_b|_1
    subject to  A_b f + s_b = (up, 0),   0 <= f <= f_max

Forces are divided by the body's weight, and torques, about its centre of mass, by its weight times its radius. A body
that needs slack would fall.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from weakref import WeakKeyDictionary

import casadi as ca
import numpy as np

from assembly_base.transforms import Array, Indices, basis_around
from cad_assembly_planner.geometry.contacts import Contact
from cad_assembly_planner.geometry.orientations import support_area
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.physics import FRICTION
from cad_assembly_planner.model.tolerances import CONTACT_GAP
from cad_assembly_planner.sequencing.disassembly.bonds import Bonds

# Upright walls get no friction, since nothing says that they are pressed together.
WALL_SINE = 0.1
MAX_FORCE = 20.0  # times the total weight; a larger force is wedging that only ideal rigid bodies could give
FORCE_STEP = 1.25
SLACK_TOLERANCE = 1e-3  # share of a body's weight
NORMAL_CELLS = 3  # grid cells per unit length; contact normals in one cell form a patch
PIVOTS_PER_ROW = 60  # then the solver gives up, and every body counts as falling
FEW_PATCHES = 8
MANY_UNITS, FEW_BODIES = 40, 12  # for few bodies of a large product, least squares are tried first
COMPASS = np.array([(x, y, z) for x in (-1, 0, 1) for y in (-1, 0, 1) for z in (-1, 1)])
TETRAHEDRON = np.array([(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)])
TABLE: Unit = ()


@dataclass(frozen=True, eq=False)
class SupportContact:
    """The forces that `a` can put on `b`: any non-negative combination of `forces`, each acting at its point."""

    a: Unit
    b: Unit
    points: Array
    forces: Array


# A search meets the same contacts in every stage that it tries.
_known: WeakKeyDictionary[Contact, dict[tuple[Unit, Unit, bytes], SupportContact]] = WeakKeyDictionary()


class Stability:
    """Finds the units that would fall. Those that the `bonds` hold together are one body."""

    def __init__(
        self,
        units: Sequence[Unit],
        solids: Mapping[str, Solid],
        contacts: Sequence[Contact],
        up: Array,
        bonds: Bonds | None = None,
    ) -> None:
        self._up, self._level = up, basis_around(up)
        self.bonds = bonds or Bonds({})
        self._slack = cache(self._find_slack)
        masses = {name: solid.part.mass for name, solid in solids.items()}
        self._masses = {unit: sum(masses[name] for name in unit) for unit in units}
        self._heaviest = max(self._masses.values())
        self._centres = {
            unit: np.average([solids[n].centroid for n in unit], axis=0, weights=[masses[n] for n in unit])
            for unit in units
        }
        self._radii = {unit: max(solids[name].mesh.diagonal for name in unit) / 2 for unit in units}
        unit_of = {name: unit for unit in units for name in unit}
        self._supports = [
            self._support_of(contact, unit_of[contact.a], unit_of[contact.b])
            for contact in contacts
            if unit_of[contact.a] != unit_of[contact.b]
        ]
        floor = min(solid.extent(up)[0] for solid in solids.values())
        self.grounded: set[Unit] = set()
        self._points: dict[Unit, Array] = {}
        self.is_round = cache(lambda unit: support_area(self._points[unit], up) == 0)
        for unit in units:
            points = self._points[unit] = np.vstack([solids[name].hull.vertices for name in unit])
            if len(feet := points[points @ up < floor + min(CONTACT_GAP / 4, self._radii[unit] / 50)]):
                self.grounded.add(unit)
                self._supports.append(self._support(TABLE, unit, feet, np.tile(up, (len(feet), 1))))
        self._supports_of: dict[Unit, list[SupportContact]] = {unit: [] for unit in (TABLE, *units)}
        for support in self._supports:
            self._supports_of[support.a].append(support)
            self._supports_of[support.b].append(support)

    def keep_on_table(self, units: Collection[Unit]) -> None:
        """Lets the table carry only these of the units that reach down to it."""
        self.grounded = {support.b for support in self._supports_of[TABLE] if support.b in units}

    def falling(self, present: Collection[Unit], free: Sequence[Unit]) -> list[Unit]:
        """Returns one unit of `free` for each body that would fall, the least stable first. Other units are fixed."""
        loose = set(free)
        if not (bodies := [tuple(body) for body in self.bonds.bodies(free, present) if loose.issuperset(body)]):
            return []
        touching = dict.fromkeys(support for body in bodies for unit in body for support in self._supports_of[unit])
        supports = [
            b for b in touching if b.b in present and (b.b in self.grounded if b.a == TABLE else b.a in present)
        ]
        number = {unit: index for index, body in enumerate(bodies) for unit in body}
        supports = [support for support in supports if number.get(support.a) != number.get(support.b)]
        max_force = MAX_FORCE * sum(map(self._masses.__getitem__, present)) / self._heaviest
        # Rounded down, the bound stays the same from stage to stage, and so do most of the programs.
        max_force = FORCE_STEP ** math.floor(math.log(max_force, FORCE_STEP))
        rolls = [len(body) == 1 and self._rolls(body[0], present) for body in bodies]
        slacks = self._slack(tuple(bodies), tuple(supports), max_force) + rolls
        outer = {unit for support in supports if support.a != TABLE for unit in (support.a, support.b)}
        return [
            max(bodies[index], key=lambda unit: (unit in outer, self._masses[unit]))
            for index in np.argsort(-slacks.round(6), kind="stable")
            if slacks[index] > SLACK_TOLERANCE
        ]

    def _find_slack(
        self, bodies: Sequence[Sequence[Unit]], supports: Sequence[SupportContact], max_force: float
    ) -> Array:
        """Solves the linear program, and returns each body's slack as a share of its weight."""
        size, number = 6 * len(bodies), {unit: index for index, body in enumerate(bodies) for unit in body}
        entries = [(np.repeat([1.0, -1.0], size), np.tile(np.arange(size), 2), np.arange(2 * size))]
        width, scales = 2 * size, [self._scale(body) for body in bodies]
        for support in supports:
            for unit, sign in ((support.a, -1), (support.b, 1)):
                if unit in number:
                    mass, centre, radius = scales[number[unit]]
                    torques = np.cross(support.points - centre, support.forces) / radius
                    wrenches = sign * np.hstack([support.forces, torques]) * self._heaviest / mass
                    columns, rows = np.indices(wrenches.shape).reshape(2, -1)
                    entries.append((wrenches.ravel(), 6 * number[unit] + rows, width + columns))
            width += len(support.forces)
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        is_slack, sums = np.arange(width) < 2 * size, np.tile(np.r_[self._up, 0, 0, 0], len(bodies))
        if len(self._masses) > MANY_UNITS and len(bodies) <= FEW_BODIES:
            matrix = np.zeros((size, width))
            matrix[rows, columns] = values
            if _has_solution(matrix[:, 2 * size :], sums, max_force):
                return np.zeros(len(bodies))
        forces = _solve_lp(
            costs=is_slack.astype(float),
            matrix=ca.DM.triplet(rows.tolist(), columns.tolist(), values.tolist(), size, width),
            sums=sums,
            upper=np.where(is_slack, np.inf, max_force),
        )
        return np.ones(len(bodies)) if forces is None else forces[is_slack].reshape(2, -1, 6).sum(axis=(0, 2))

    def _scale(self, body: Sequence[Unit]) -> tuple[float, Array, float]:
        """Returns a body's mass, centre of mass and radius."""
        mass = sum(self._masses[unit] for unit in body)
        centre = np.sum([self._masses[unit] * self._centres[unit] for unit in body], axis=0) / mass
        return mass, centre, max(self._radii[unit] for unit in body)

    def _rolls(self, unit: Unit, present: Collection[Unit]) -> bool:
        """Returns whether a round unit lies on flat parts. It is in equilibrium, but would roll away, even in a row."""
        supports = [b for b in self._supports_of[unit] if b.a in present and b.b in present]
        if unit in self.grounded:
            return False
        flats = [b for b in supports if not self.is_round(b.b if b.a == unit else b.a)] if self.is_round(unit) else []
        bottom = (self._points[unit] @ self._up).min()
        return bool(flats) and all((support.points @ self._up).max() < bottom + CONTACT_GAP for support in flats)

    def _support_of(self, contact: Contact, a: Unit, b: Unit) -> SupportContact:
        known, key = _known.setdefault(contact, {}), (a, b, self._up.tobytes())
        if key not in known:
            known[key] = self._support(a, b, contact.points, contact.normals)
        return known[key]

    def _support(self, a: Unit, b: Unit, points: Array, normals: Array) -> SupportContact:
        kept = self._outermost(points, normals)
        points, normals = points[kept], normals[kept]
        rises = normals @ self._up
        is_wall = np.abs(rises) < WALL_SINE
        walls, slopes = normals[is_wall] - rises[is_wall, None] * self._up, normals[~is_wall]
        first = np.cross(slopes, np.eye(3)[np.abs(slopes).argmin(axis=1)])
        first /= np.linalg.norm(first, axis=1, keepdims=True)
        cones = [slopes + FRICTION * sign * side for side in (first, np.cross(slopes, first)) for sign in (1, -1)]
        return SupportContact(a, b, np.vstack([points[is_wall], *[points[~is_wall]] * 4]), np.vstack([walls, *cones]))

    def _outermost(self, points: Array, normals: Array) -> Indices:
        """Returns the outermost points of each patch of similar normals. A curved contact has many small patches."""
        patches, patch = np.unique(np.round(normals * NORMAL_CELLS) @ (1, 16, 256), return_inverse=True)
        reaches = points @ self._level @ (COMPASS if len(patches) <= FEW_PATCHES else TETRAHEDRON).T
        farthest = np.full((len(patches), reaches.shape[1]), -np.inf)
        np.maximum.at(farthest, patch, reaches)
        rows, columns = (reaches == farthest[patch]).nonzero()
        return np.unique(rows[np.unique(patch[rows] * len(COMPASS) + columns, return_index=True)[1]])


def _has_solution(matrix: Array, sums: Array, upper: float) -> bool:
    """Looks for x with matrix @ x = sums and 0 <= x <= `upper`, by non-negative least squares. False proves nothing.

    That is many times quicker than the linear program, which repays the import of SciPy in a large product.
    """
    from scipy.optimize import nnls

    try:
        found = nnls(matrix, sums)[0] if matrix.size else np.zeros(0)
    except RuntimeError:  # it did not converge
        return False
    return bool(found.max(initial=0) <= upper and np.abs(matrix @ found - sums).sum() < SLACK_TOLERANCE / 10)


def _solve_lp(costs: Array, matrix: ca.DM, sums: Array, upper: Array) -> Array | None:
    """Minimises costs @ x subject to matrix @ x = sums and 0 <= x <= `upper`. Returns None if the solver fails.

    SciPy has the same solver, but takes as long to import as a small assembly takes to plan.
    """
    options = {
        "highs": {
            "output_flag": False,
            "threads": 1,
            "presolve": "off",
            "simplex_iteration_limit": PIVOTS_PER_ROW * len(sums),
        },
        "error_on_fail": False,
    }
    solver = ca.conic("stability", "highs", {"a": matrix.sparsity()}, options)
    found = solver(g=costs, a=matrix, lba=sums, uba=sums, lbx=0, ubx=upper)
    return found["x"].full().ravel() if solver.stats()["success"] else None
