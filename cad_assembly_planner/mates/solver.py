"""Solves part poses from mates by Gauss-Newton iteration.

With the mates' residuals r and their Jacobian J, each step is dx = -pinv(J) r. That is the step of least norm, so a
part does not move along the degrees of freedom that its mates leave open.
"""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cache
from itertools import product

import casadi as ca
import numpy as np

from assembly_base.transforms import Array, apply, invert, pose, rpy_rotation
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.mate import Mate
from cad_assembly_planner.model.step import PathSegment
from cad_assembly_planner.model.tolerances import MATE_ANGLE, MATE_DISTANCE
from etasl_py_controller.expressions.values import Frame

SOLVED = 1e-10
ITERATIONS = 40
MAX_TURN = 0.7  # rad in one step
DIFFERENCE_STEP = 1e-7
RANK_TOLERANCE = 1e-4
MAX_JOINT_BODIES = 300  # the most bodies that are solved together, to close loops
_QUARTER_TURNS = [rpy_rotation(np.array(turns) * math.pi / 2) for turns in product(range(4), (0, 1, 3), (0, 2))]


def is_met(mate: Mate, poses: Mapping[str, Array]) -> bool:
    distance, angle = mate.miss(poses)
    return distance <= MATE_DISTANCE and angle <= MATE_ANGLE


class MateSolver:
    """Moves parts until their mates are met. `bodies` move as one. `poses` hold the guess, and then the solution."""

    def __init__(self, mates: Iterable[Mate], poses: Mapping[str, Array], bodies: Iterable[Unit] = ()) -> None:
        self.poses = dict(poses)
        self._body = {name: (name,) for name in poses} | {name: body for body in bodies for name in body}
        self._mates: dict[Unit, list[Mate]] = {body: [] for body in self._body.values()}
        for mate in mates:
            for body in ends if len(ends := self._ends(mate)) > 1 else ():
                self._mates[body].append(mate)
        self._compiled = cache(_compile)

    def solve(self, fixed: Collection[str]) -> None:
        """Places the bodies one by one, outwards from the fixed ones, and then refines them together.

        Each body starts from its guessed pose relative to a neighbour that is already placed.
        """
        guess, placed = dict(self.poses), {self._body[name] for name in fixed}
        waiting = [body for body, mates in self._mates.items() if body not in placed and mates]
        loose = list(waiting)
        while waiting:
            ready = {body: [m for m in self._mates[body] if self._ends(m) - {body} <= placed] for body in waiting}
            body = max(waiting, key=lambda body: len(ready[body]))
            if ready[body]:
                neighbour = next(e.part for e in ready[body][0].entities if e.part not in body)
                self._move(body, self.poses[neighbour] @ invert(guess[neighbour]))
                self._place(body, ready[body])
            waiting.remove(body)
            placed.add(body)
        if 0 < len(loose) <= MAX_JOINT_BODIES:
            self._gauss_newton(loose, list(dict.fromkeys(mate for body in loose for mate in self._mates[body])))

    def freedoms(self, name: str) -> tuple[int, int]:
        """Returns a part's numbers of free translations and rotations, with all other parts fixed."""
        body = self._body[name]
        if not self._mates[body]:
            return 3, 3
        jacobian = self._jacobian([body], self._mates[body])
        slides, both = (j.shape[1] - np.linalg.matrix_rank(j, RANK_TOLERANCE) for j in (jacobian[:, :3], jacobian))
        return int(slides), int(both - slides)

    def _ends(self, mate: Mate) -> set[Unit]:
        return {self._body[entity.part] for entity in mate.entities}

    def _place(self, body: Unit, mates: Sequence[Mate]) -> None:
        start, best = {name: self.poses[name] for name in body}, (math.inf, dict[str, Array]())
        for rotation in _QUARTER_TURNS:
            self.poses |= start
            self._move(body, pose(rotation=rotation))
            if (error := self._gauss_newton([body], mates)) < best[0] - SOLVED:
                best = (error, {name: self.poses[name] for name in body})
            if error < MATE_DISTANCE:
                break
        self.poses |= best[1]

    def _gauss_newton(self, bodies: Sequence[Unit], mates: Sequence[Mate]) -> float:
        for _ in range(ITERATIONS):
            residuals = self._residuals(mates)
            if np.abs(residuals).max() < SOLVED:
                break
            steps = np.linalg.lstsq(self._jacobian(bodies, mates), -residuals, 1e-5)[0].reshape(-1, 6)
            if np.abs(steps).max() < SOLVED:
                break
            for body, step in zip(bodies, steps / max(np.abs(steps[:, 3:]).max() / MAX_TURN, 1), strict=True):
                self._move(body, PathSegment(step[:3], step[3:], self._pivot(body)).at(1))
        return float(np.linalg.norm(self._residuals(mates)))

    def _jacobian(self, bodies: Sequence[Unit], mates: Sequence[Mate]) -> Array:
        values = {mate: self._residuals([mate]) for mate in mates}
        starts = dict(zip(mates, np.cumsum([0, *map(len, values.values())]).tolist(), strict=False))
        jacobian = np.zeros((sum(map(len, values.values())), 6 * len(bodies)))
        for index, body in enumerate(bodies):
            before, pivot = {name: self.poses[name] for name in body}, self._pivot(body)
            for column, nudge in enumerate(DIFFERENCE_STEP * np.eye(6), 6 * index):
                self._move(body, PathSegment(nudge[:3], nudge[3:], pivot).at(1))
                for mate in (mate for mate in self._mates[body] if mate in values):
                    change = self._residuals([mate]) - values[mate]
                    jacobian[starts[mate] : starts[mate] + len(change), column] = change / DIFFERENCE_STEP
                self.poses |= before
        return jacobian

    def _residuals(self, mates: Sequence[Mate]) -> Array:
        return np.concatenate([self._compiled(mate)(self.poses) for mate in mates])

    def _pivot(self, body: Unit) -> Array:
        entity = next(entity for entity in self._mates[body][0].entities if entity.part in body)
        return apply(self.poses[entity.part], entity.point)

    def _move(self, body: Unit, displacement: Array) -> None:
        for name in body:
            self.poses[name] = displacement @ self.poses[name]


def _compile(mate: Mate) -> Callable[[Mapping[str, Array]], Array]:
    symbols = {entity.part: ca.SX.sym("pose", 4, 4) for entity in mate.entities}
    relation = mate.relation({name: Frame(symbol) for name, symbol in symbols.items()})
    function = ca.Function("mate", list(symbols.values()), [relation.violation()])
    return lambda poses: function(*(poses[name] for name in symbols)).full().ravel()
