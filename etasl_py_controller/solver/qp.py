"""Assembles and solves the quadratic program of one control cycle.

H and f come from the cost in objective.py. A hard row limits the joint velocities v directly, and a soft inequality
gets a slack variable s:

    minimise    v'Hv / 2 + f'v + sum(weight * s^2) / 2
    subject to  lower <= v <= upper
                row lower <= J v + s <= row upper,   with s = 0 for a hard row
"""

from collections.abc import Callable
from typing import NamedTuple

import daqp
import numpy as np

from assembly_base.errors import InputError, unknown_name
from assembly_base.transforms import Array

ELASTIC_WEIGHT = 1e6  # of a hard row that has to give way for the moment


class Problem(NamedTuple):
    """A QP: minimise x'Hx / 2 + f'x, with lower <= [x[:k], A x] <= upper, where k = len(lower) - len(A)."""

    hessian: Array
    gradient: Array
    rows: Array
    lower: Array
    upper: Array


Solver = Callable[[Problem], Array | None]


def build_problem(hessian: Array, gradient: Array, lower: Array, upper: Array, table: Array) -> Problem:
    """Add rows [J, lower, upper, weight]. A row with a weight is soft, and gets a slack variable after the others."""
    size, soft = len(gradient), table[:, -1].nonzero()[0]
    rows = np.zeros((len(table), size + len(soft)))
    rows[:, :size] = table[:, :size]
    if len(soft):
        slacks = np.arange(size, size + len(soft))
        rows[soft, slacks] = 1
        padded = np.zeros((rows.shape[1], rows.shape[1]))
        padded[:size, :size], padded[slacks, slacks] = hessian, table[soft, -1]
        hessian, gradient = padded, np.concatenate((gradient, np.zeros(len(soft))))
    return Problem(
        hessian, gradient, rows, np.concatenate((lower, table[:, -3])), np.concatenate((upper, table[:, -2]))
    )


def elastic(table: Array) -> Array:
    """Returns a copy of the rows in which each hard row is soft, with a very high weight."""
    table = table.copy()
    table[table[:, -1] == 0, -1] = ELASTIC_WEIGHT
    return table


def solve_with_daqp(problem: Problem) -> Array | None:
    answer, _, flag, _ = daqp.solve(problem.hessian, problem.gradient, problem.rows, problem.upper, problem.lower)
    return answer if flag > 0 else None


def solver_named(name: str) -> Solver:
    """Returns a solver by name. DAQP is called directly, and any other goes through qpsolvers."""
    if name == "daqp":
        return solve_with_daqp
    try:
        import qpsolvers
    except ImportError:
        raise InputError(f"the solver {name!r} needs qpsolvers. Install it, or use 'daqp'.") from None
    if name not in qpsolvers.available_solvers:
        raise InputError(unknown_name("installed solver", name, qpsolvers.available_solvers))

    def solve(problem: Problem) -> Array | None:
        bounded = np.eye(len(problem.lower) - len(problem.rows), len(problem.gradient))
        rows, fixed = np.vstack([bounded, problem.rows]), problem.lower == problem.upper
        sides, limits = np.vstack([rows[~fixed], -rows[~fixed]]), np.r_[problem.upper[~fixed], -problem.lower[~fixed]]
        closed = np.isfinite(limits)
        inequalities = (sides[closed], limits[closed]) if closed.any() else (None, None)
        equalities = (rows[fixed], problem.upper[fixed]) if fixed.any() else (None, None)
        answer: Array | None = qpsolvers.solve_qp(
            problem.hessian,
            problem.gradient,
            inequalities[0],
            inequalities[1],
            equalities[0],
            equalities[1],
            solver=name,
        )
        return answer

    return solve
