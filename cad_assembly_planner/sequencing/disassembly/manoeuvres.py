"""Finds paths for a unit that must slide and turn to come free.

Random samples seldom hit a slot that is a tenth of a millimetre wider than its pin. So a search first slides and turns
the unit along its own axes, from stop to stop. RRT-Connect in SE(3) then handles cases with more clearance.
"""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from itertools import count, pairwise

import numpy as np
from manifold3d import Manifold

from assembly_base.transforms import Array, apply, pose
from cad_assembly_planner.geometry.assembly_geometry import AssemblyGeometry
from cad_assembly_planner.geometry.features.cylindrical_faces import cylindrical_faces
from cad_assembly_planner.geometry.path_checker import PathChecker
from cad_assembly_planner.geometry.rrt_connect import RrtConnect
from cad_assembly_planner.geometry.solid import bounds_of, thickness
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.step import InsertionPath, PathSegment
from cad_assembly_planner.model.tolerances import EROSION, EXACT_STEP
from cad_assembly_planner.sequencing.disassembly.directions import sliding_directions

SLIDING_CHECKS, RANDOM_CHECKS = 15_000, 100_000  # poses tested before each search gives up
FAILED_SEARCH_CHECKS = 40_000  # budget for one product, shared by all the searches that find nothing
LEAST_CHECKS = 300  # the least that a failed search is charged, and the least budget worth starting with
FACES_PER_CHECK = 2000  # a check costs one more for each this many faces of the unit and its neighbours
LEAST_MOVE = 4e-4  # m; a shorter move is only the play of a fit
WAYPOINT_SPACING = 1.5e-3  # m between the points on a segment from which another may branch off
BISECTIONS = 7
ODD_TURN = 1.0  # rad, which maps no polygon onto itself


class _BudgetSpentError(Exception):
    pass


class Budget:
    """The number of collision checks that failed searches may still use."""

    def __init__(self) -> None:
        self.checks = FAILED_SEARCH_CHECKS


def find_manoeuvre(
    layout: AssemblyGeometry, unit: Unit, others: Sequence[str], tick: Callable[[], None], budget: Budget
) -> InsertionPath | None:
    near = {end for name in unit for c in layout.contacts_of(name) for end in (c.a, c.b) if end in others}
    cost = len(unit) + sum(len(layout.solids[name].mesh.faces) for name in (*unit, *near)) // FACES_PER_CHECK
    if (checks := budget.checks // (2 * cost)) < LEAST_CHECKS:
        return None
    body, around = (sum((layout.solids[name].manifold for name in some), Manifold()) for some in (unit, sorted(near)))
    if near and _is_sealed(body, around):
        return None
    checker, directions = PathChecker(layout, unit, others), sliding_directions(unit, others, layout)
    centre = (checker.points.min(axis=0) + checker.points.max(axis=0)) / 2
    cylinders = sorted(
        (cylinder for name in unit for cylinder in cylindrical_faces(layout.solids[name].mesh)), key=lambda b: -b.radius
    )
    pivots = [(cylinder.point, cylinder.direction) for cylinder in cylinders[:1]] + [
        (centre, axis) for axis in directions[::2]
    ]
    slider = _SlideSearch(checker, centre, directions, [pivot for pivot in pivots if not _is_round(body, *pivot)], tick)
    path = slider.search(min(SLIDING_CHECKS, checks))
    if path is None and slider.has_room:
        path = random_search(checker, centre, directions, tick, checks - checker.checks)
    budget.checks -= 0 if path else cost * max(checker.checks, LEAST_CHECKS)
    return path


def _is_sealed(body: Manifold, around: Manifold) -> bool:
    """Returns whether the body lies in a closed cavity of the parts around it."""
    low, high = bounds_of(around) + np.array([[-EXACT_STEP], [EXACT_STEP]])
    spaces = (Manifold.cube(high - low).translate(low) - around).decompose()
    cavities = (space for space in spaces if space.bounding_box()[0] > low[0] + EXACT_STEP / 2)
    return any((cavity ^ body).volume() > body.volume() / 2 for cavity in cavities)


def _is_round(body: Manifold, point: Array, axis: Array) -> bool:
    """Returns whether the body is rotationally symmetric about the axis, so that turning it changes nothing."""
    turned = body.transform(PathSegment(np.zeros(3), axis * ODD_TURN, point).at(1)[:3])
    return thickness(body - turned) < LEAST_MOVE / 4


class _SlideSearch:
    """Searches over slides and turns, cheapest first. `has_room` says whether any move has shifted the centre."""

    def __init__(
        self,
        checker: PathChecker,
        centre: Array,
        directions: Sequence[Array],
        pivots: list[tuple[Array, Array]],
        tick: Callable[[], None],
    ) -> None:
        self._checker, self._directions, self._pivots, self._tick = checker, directions, pivots, tick
        self._probes = np.vstack(
            [checker.points[checker.points.argmin(axis=0)], checker.points[checker.points.argmax(axis=0)]]
        )
        self._centre, self.has_room = centre, False

    def search(self, checks: int) -> InsertionPath | None:
        """Prefers paths with few segments, and branches from the end of a segment before its middle."""
        tie_breaker, seen = count(), set[bytes]()
        queue: list[tuple[float, int, tuple[PathSegment, ...], Array]] = [(0.0, next(tie_breaker), (), pose())]
        while queue and self._checker.checks < checks:
            self._tick()
            cost, _, segments, start = heapq.heappop(queue)
            key = (apply(start, self._probes) / (2 * LEAST_MOVE)).round().astype(int).tobytes()
            if key in seen:
                continue
            seen.add(key)
            self.has_room |= bool(np.linalg.norm(apply(start, self._centre) - self._centre) > LEAST_MOVE)
            for segment in self._moves(start):
                hit = self._checker.first_hit(start, segment)
                if hit is None and not segment.angle:
                    return InsertionPath(segment.shift / np.linalg.norm(segment.shift), segments)
                if segments and _is_along(segment, segments[-1]):
                    continue
                for extra, piece in self._stops(start, segment, hit):
                    heapq.heappush(queue, (cost + extra, next(tie_breaker), (*segments, piece), piece.at(1) @ start))
        return None

    def _moves(self, start: Array) -> Iterator[PathSegment]:
        yield from (self._checker.exit_segment(start, direction) for direction in self._directions)
        for point, axis in self._pivots:
            for sense in (1, -1):
                yield PathSegment(np.zeros(3), sense * math.pi * start[:3, :3] @ axis, apply(start, point))

    def _stops(
        self, start: Array, segment: PathSegment, hit: tuple[float, float, str] | None
    ) -> Iterator[tuple[float, PathSegment]]:
        arms = np.cross(apply(start, self._checker.points) - segment.centre, segment.turn)
        length = float(np.linalg.norm(segment.shift) + np.linalg.norm(arms, axis=1).max())
        free, blocked = (1.0, 1.0) if hit is None else hit[:2]
        if hit is not None:
            if free == 0 and self._checker.blocker(segment.at(min(LEAST_MOVE / length, blocked)) @ start):
                return
            for _ in range(BISECTIONS):
                middle = (free + blocked) / 2
                free, blocked = (
                    (free, middle) if self._checker.blocker(segment.at(middle) @ start) else (middle, blocked)
                )
            free -= 2.2 * EROSION / length  # back off to where the uneroded faces touch
        shares = {free: 1.0}
        shares |= {share: 1.4 for share in (0.25, 0.5) if segment.angle and share < free}
        shares |= {
            share: 2.5 for share in np.arange(0, free, WAYPOINT_SPACING / length)[1:].tolist() if share not in shares
        }
        for share, cost in shares.items():
            if share * length > LEAST_MOVE:
                yield cost, PathSegment(segment.shift * share, segment.turn * share, segment.centre)


def _is_along(segment: PathSegment, earlier: PathSegment) -> bool:
    a, b = (np.r_[each.shift, each.turn] for each in (segment, earlier))
    return bool(abs(a @ b) > 0.999 * np.linalg.norm(a) * np.linalg.norm(b))


def random_search(
    checker: PathChecker,
    centre: Array,
    directions: Sequence[Array],
    tick: Callable[[], None],
    checks: int = RANDOM_CHECKS,
) -> InsertionPath | None:
    """Runs RRT-Connect to a pose outside the product. A state is the centre's translation and a rotation vector."""
    reach, budget = float(np.linalg.norm(checker.points - centre, axis=1).max()), checker.checks + checks

    def displacement(state: Array) -> Array:
        return PathSegment(state[:3], state[3:], centre).at(1)

    def is_free(state: Array) -> bool:
        tick()
        if checker.checks > budget:
            raise _BudgetSpentError
        return checker.blocker(displacement(state)) is None

    direction = max(directions, key=lambda direction: direction[2])
    goal = np.r_[checker.exit_segment(pose(), direction).shift + direction * reach, 0, 0, 0]
    low, high = np.c_[checker.bounds - centre, np.outer((-1, 1), np.full(3, math.pi / 1.5))]
    low, high = np.minimum(low, goal), np.maximum(high, goal)
    levers = np.r_[np.ones(3), np.full(3, reach)]
    planner = RrtConnect(is_free, low, high, levers, EXACT_STEP, 0, max_edge=reach / 3, max_samples=RANDOM_CHECKS)
    try:
        states = planner.path(np.zeros(6), goal)
    except _BudgetSpentError:
        return None
    if states is None:
        return None
    fine = [a + (b - a) * share for a, b in pairwise(states) for share in _shares(a, b)] + [goal]
    path = InsertionPath(
        direction, tuple(PathSegment.between(displacement(a), displacement(b), centre) for a, b in pairwise(fine))
    )
    return None if checker.path_blocker(path) else path


def _shares(a: Array, b: Array) -> Array:
    """Splits a long turn, since a segment has one fixed axis and a line between two rotation vectors does not."""
    return np.linspace(0, 1, math.ceil(np.linalg.norm(b[3:] - a[3:]) / 0.25 + 1e-9), endpoint=False)
