"""Paths for a unit that must slide and turn to come free.

Random samples seldom hit a slot that is a tenth of a millimetre wider than its pin. So a search first slides and turns
the unit along its own axes, from stop to stop. RRT-Connect in SE(3) then takes the roomier cases.
"""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from itertools import count, pairwise

import numpy as np
from manifold3d import Manifold

from cad_assembly_planner.assembly import Unit
from cad_assembly_planner.geometry.layout import Layout
from cad_assembly_planner.geometry.passage import Passage
from cad_assembly_planner.geometry.solid import bounds_of, thickness
from cad_assembly_planner.geometry.surfaces import barrels
from cad_assembly_planner.rrt_connect import RrtConnect
from cad_assembly_planner.sequencing.directions import sliding_directions
from cad_assembly_planner.step import Leg, Way
from cad_assembly_planner.tolerances import EROSION, EXACT_STEP
from etasl_py_controller.transforms import Array, apply, pose

SLIDING_CHECKS, RANDOM_CHECKS = 15_000, 100_000  # poses tested before each search gives up
FRUITLESS_CHECKS = 40_000  # for one product, over all the searches that find nothing
LEAST_CHECKS = 300  # that a search is charged, and that it needs to be worth starting
FACES_PER_CHECK = 2000  # of the unit and its neighbours; a check counts once more for so many
LEAST_MOVE = 4e-4  # m; anything less is the play of a fit
WAYPOINT_SPACING = 1.5e-3  # m between the places on a leg from which another may branch off
BISECTIONS = 7
ODD_TURN = 1.0  # rad, which maps no polygon onto itself


class _Spent(Exception):
    pass


class Budget:
    """The checks that searches may still spend in vain."""

    def __init__(self) -> None:
        self.checks = FRUITLESS_CHECKS


def find_manoeuvre(
    layout: Layout, unit: Unit, others: Sequence[str], tick: Callable[[], None], budget: Budget
) -> Way | None:
    near = {end for name in unit for c in layout.contacts_of(name) for end in (c.a, c.b) if end in others}
    cost = len(unit) + sum(len(layout.solids[name].mesh.faces) for name in (*unit, *near)) // FACES_PER_CHECK
    if (checks := budget.checks // (2 * cost)) < LEAST_CHECKS:
        return None
    body, around = (sum((layout.solids[name].manifold for name in some), Manifold()) for some in (unit, sorted(near)))
    if near and _is_sealed(body, around):
        return None
    passage, directions = Passage(layout, unit, others), sliding_directions(unit, others, layout)
    centre = (passage.points.min(axis=0) + passage.points.max(axis=0)) / 2
    rounds = sorted((barrel for name in unit for barrel in barrels(layout.solids[name].mesh)), key=lambda b: -b.radius)
    pivots = [(barrel.point, barrel.direction) for barrel in rounds[:1]] + [(centre, axis) for axis in directions[::2]]
    slider = _Slider(passage, centre, directions, [pivot for pivot in pivots if not _is_round(body, *pivot)], tick)
    way = slider.search(min(SLIDING_CHECKS, checks))
    if way is None and slider.has_room:
        way = random_search(passage, centre, directions, tick, checks - passage.checks)
    budget.checks -= 0 if way else cost * max(passage.checks, LEAST_CHECKS)
    return way


def _is_sealed(body: Manifold, around: Manifold) -> bool:
    """Whether it lies in a piece of the free space that does not reach the outside."""
    low, high = bounds_of(around) + np.array([[-EXACT_STEP], [EXACT_STEP]])
    spaces = (Manifold.cube(high - low).translate(low) - around).decompose()
    cavities = (space for space in spaces if space.bounding_box()[0] > low[0] + EXACT_STEP / 2)
    return any((cavity ^ body).volume() > body.volume() / 2 for cavity in cavities)


def _is_round(body: Manifold, point: Array, axis: Array) -> bool:
    """Turning it about such an axis changes nothing."""
    turned = body.transform(Leg(np.zeros(3), axis * ODD_TURN, point).at(1)[:3])
    return thickness(body - turned) < LEAST_MOVE / 4


class _Slider:
    """`has_room` tells whether any of its moves has shifted the centre."""

    def __init__(
        self,
        passage: Passage,
        centre: Array,
        directions: Sequence[Array],
        pivots: list[tuple[Array, Array]],
        tick: Callable[[], None],
    ) -> None:
        self._passage, self._directions, self._pivots, self._tick = passage, directions, pivots, tick
        self._probes = np.vstack(
            [passage.points[passage.points.argmin(axis=0)], passage.points[passage.points.argmax(axis=0)]]
        )
        self._centre, self.has_room = centre, False

    def search(self, checks: int) -> Way | None:
        """Fewest legs first, and the ends of legs before their middles."""
        ticket, seen = count(), set[bytes]()
        queue: list[tuple[float, int, tuple[Leg, ...], Array]] = [(0.0, next(ticket), (), pose())]
        while queue and self._passage.checks < checks:
            self._tick()
            cost, _, legs, start = heapq.heappop(queue)
            key = (apply(start, self._probes) / (2 * LEAST_MOVE)).round().astype(int).tobytes()
            if key in seen:
                continue
            seen.add(key)
            self.has_room |= bool(np.linalg.norm(apply(start, self._centre) - self._centre) > LEAST_MOVE)
            for leg in self._moves(start):
                hit = self._passage.first_hit(start, leg)
                if hit is None and not leg.angle:
                    return Way(leg.shift / np.linalg.norm(leg.shift), legs)
                if legs and _is_along(leg, legs[-1]):
                    continue
                for extra, piece in self._stops(start, leg, hit):
                    heapq.heappush(queue, (cost + extra, next(ticket), (*legs, piece), piece.at(1) @ start))
        return None

    def _moves(self, start: Array) -> Iterator[Leg]:
        yield from (self._passage.way_out(start, direction) for direction in self._directions)
        for point, axis in self._pivots:
            for sense in (1, -1):
                yield Leg(np.zeros(3), sense * math.pi * start[:3, :3] @ axis, apply(start, point))

    def _stops(self, start: Array, leg: Leg, hit: tuple[float, float, str] | None) -> Iterator[tuple[float, Leg]]:
        arms = np.cross(apply(start, self._passage.points) - leg.centre, leg.turn)
        length = float(np.linalg.norm(leg.shift) + np.linalg.norm(arms, axis=1).max())
        free, blocked = (1.0, 1.0) if hit is None else hit[:2]
        if hit is not None:
            if free == 0 and self._passage.blocker(leg.at(min(LEAST_MOVE / length, blocked)) @ start):
                return
            for _ in range(BISECTIONS):
                middle = (free + blocked) / 2
                free, blocked = (free, middle) if self._passage.blocker(leg.at(middle) @ start) else (middle, blocked)
            free -= 2.2 * EROSION / length  # back to where the true faces touch
        shares = {free: 1.0}
        shares |= {share: 1.4 for share in (0.25, 0.5) if leg.angle and share < free}
        shares |= {
            share: 2.5 for share in np.arange(0, free, WAYPOINT_SPACING / length)[1:].tolist() if share not in shares
        }
        for share, cost in shares.items():
            if share * length > LEAST_MOVE:
                yield cost, Leg(leg.shift * share, leg.turn * share, leg.centre)


def _is_along(leg: Leg, earlier: Leg) -> bool:
    a, b = (np.r_[each.shift, each.turn] for each in (leg, earlier))
    return bool(abs(a @ b) > 0.999 * np.linalg.norm(a) * np.linalg.norm(b))


def random_search(
    passage: Passage, centre: Array, directions: Sequence[Array], tick: Callable[[], None], checks: int = RANDOM_CHECKS
) -> Way | None:
    """A state is the centre's shift and a rotation vector. The goal is a place outside."""
    reach, budget = float(np.linalg.norm(passage.points - centre, axis=1).max()), passage.checks + checks

    def displacement(state: Array) -> Array:
        return Leg(state[:3], state[3:], centre).at(1)

    def is_free(state: Array) -> bool:
        tick()
        if passage.checks > budget:
            raise _Spent
        return passage.blocker(displacement(state)) is None

    direction = max(directions, key=lambda direction: direction[2])
    goal = np.r_[passage.way_out(pose(), direction).shift + direction * reach, 0, 0, 0]
    low, high = np.c_[passage.bounds - centre, np.outer((-1, 1), np.full(3, math.pi / 1.5))]
    low, high = np.minimum(low, goal), np.maximum(high, goal)
    levers = np.r_[np.ones(3), np.full(3, reach)]
    planner = RrtConnect(is_free, low, high, levers, EXACT_STEP, 0, max_edge=reach / 3, max_samples=RANDOM_CHECKS)
    try:
        states = planner.path(np.zeros(6), goal)
    except _Spent:
        return None
    if states is None:
        return None
    fine = [a + (b - a) * share for a, b in pairwise(states) for share in _shares(a, b)] + [goal]
    way = Way(direction, tuple(Leg.between(displacement(a), displacement(b), centre) for a, b in pairwise(fine)))
    return None if passage.way_blocker(way) else way


def _shares(a: Array, b: Array) -> Array:
    """A leg turns about one axis, and a line between rotation vectors does not, so a long turn is cut up."""
    return np.linspace(0, 1, math.ceil(np.linalg.norm(b[3:] - a[3:]) / 0.25 + 1e-9), endpoint=False)
