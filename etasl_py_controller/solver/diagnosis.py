"""Detects singularities and initialises feature variables. Both are too slow to run in every cycle."""

from collections.abc import Sequence

import casadi as ca
import numpy as np

from assembly_base.transforms import Array
from etasl_py_controller.constraints.task import Constraint, Task
from etasl_py_controller.solver.compiled_group import CompiledGroup
from etasl_py_controller.solver.objective import STALL_COST

NEARBY = 0.4  # rad or m, to a configuration that shows the Jacobian's usual rank
LOST_SHARE = 0.15  # of its size nearby, below which a singular value counts as lost
INITIALISATION_STEPS = 50
INITIALISATION_TOLERANCE = 1e-9


def _weighted(groups: Sequence[CompiledGroup], chosen: list[bool]) -> tuple[Array, Array]:
    rows = np.vstack([group.linearisation() for group in groups])[chosen]
    scale = np.sqrt(np.maximum(rows[:, -1], 0))
    return rows[:, :-2] * scale[:, None], rows[:, -2] * scale


def singular_constraint(groups: Sequence[CompiledGroup], positions: Array) -> Constraint | None:
    """The constraint whose error lies in a direction that the robot has lost at this pose.

    A conflict between soft constraints, or a joint at its end, also stalls a task, but loses no direction.
    """
    owners = [owner for group in groups for owner in group.owners]
    chosen = [owner.relation.is_equality for owner in owners]
    if not any(chosen):
        return None
    here, usual = positions.copy(), []
    for side in (-NEARBY, NEARBY):
        positions[:] = here + side * np.cos(np.arange(len(here)) * 2.4)
        usual.append(np.linalg.svd(np.nan_to_num(_weighted(groups, chosen)[0]), compute_uv=False))
    positions[:] = here
    jacobian, error = _weighted(groups, chosen)
    directions, values, _ = np.linalg.svd(jacobian, full_matrices=False)
    reference = np.max(usual, axis=0)
    lost = values < LOST_SHARE * reference - 1e-9
    healthy = directions[:, ~lost & (reference > 1e-9)]
    stuck = error - healthy @ (healthy.T @ error)
    if not lost.any() or stuck @ stuck < STALL_COST:
        return None
    return [owner for owner in owners if owner.relation.is_equality][int(np.argmax(np.abs(stuck)))]


def initialise_features(groups: Sequence[CompiledGroup], features: Array) -> None:
    """Gauss-Newton on the initialising constraints, with the robot and time standing still."""
    owners = [owner for group in groups for owner in group.owners]
    chosen = [owner.initialises for owner in owners]
    equalities = np.array([owner.relation.is_equality for owner in owners])[chosen]
    for _ in range(INITIALISATION_STEPS):
        jacobian, error = _weighted(groups, chosen)
        if not (np.isfinite(jacobian).all() and np.isfinite(error).all()):
            return
        binding = equalities | (error != 0)
        step = np.linalg.lstsq(jacobian[binding, -len(features) :], -error[binding], rcond=1e-6)[0]
        length = float(np.linalg.norm(step))
        features += step / max(1.0, length)
        if length < INITIALISATION_TOLERANCE:
            return


def inputs_of(constraint: Constraint, task: Task) -> list[str]:
    """Returns the inputs on which a constraint's error depends, directly or through an initial value."""
    error = constraint.relation.violation()
    read = ca.veccat(error, *(value for symbols, value in task.latches if ca.depends_on(error, symbols)))
    return [name for name, channel in task.inputs.items() if ca.depends_on(read, channel.symbols)]
