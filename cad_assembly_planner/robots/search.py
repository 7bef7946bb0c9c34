"""An order that the robots can carry out, in some orientation on the table."""

import math
from collections.abc import Sequence

import numpy as np

from cad_assembly_planner.cell import Cell
from cad_assembly_planner.errors import NoPlanError, listed
from cad_assembly_planner.plan import RobotPlan
from cad_assembly_planner.progress import Progress
from cad_assembly_planner.robots.choreography import choreograph
from cad_assembly_planner.robots.placing import Placing, StepError
from cad_assembly_planner.robots.scene import Scene
from cad_assembly_planner.sequencing.product import Product
from cad_assembly_planner.sequencing.search import Demand, Sequencer, Step
from etasl_py_controller.transforms import Array, apply, basis_around, pose, rpy_rotation

ORDERS_TRIED = 6  # for each orientation and demand


def plan_for_robots(
    product: Product, attempts: Sequence[tuple[Sequencer, Demand]], cell: Cell, progress: Progress
) -> tuple[Sequencer, Demand, list[Step], RobotPlan]:
    _require_liftable(product, cell)
    scene = Scene(cell, product.solids)
    trials = {
        sequencer: _Trial(Placing(product, scene, _on_table(product, sequencer.up, cell))) for sequencer, _ in attempts
    }
    for sequencer, demand in attempts:
        trial = trials[sequencer]
        for _ in range(ORDERS_TRIED):
            if (steps := sequencer.find(demand, trial.accepts, progress)) is None:
                break
            try:
                return sequencer, demand, steps, choreograph(steps, trial.placing, progress)
            except StepError as error:
                trial.failures.append(error)
    for trial in trials.values():
        if failure := trial.first_failure():
            raise NoPlanError(str(failure), failure.step.unit)
    raise NoPlanError(
        "in every orientation, some part would have to come up through the table, or hang in the air. "
        "List the parts that arrive fitted as preassembled, or plan without a cell."
    )


class _Trial:
    """What has been learnt about one orientation."""

    def __init__(self, placing: Placing) -> None:
        self.placing = placing
        self.failures: list[StepError] = []
        self._ungraspable: list[Step] = []

    def accepts(self, step: Step) -> bool:
        if any(_covers(failure.step, step) for failure in self.failures):
            return False
        if any(_covers(known, step) for known in self._ungraspable):
            return False
        if not self.placing.has_grasp(step):
            self._ungraspable.append(Step(step.unit, step.onto, step.direction, step.travel))
            return False
        return True

    def first_failure(self) -> StepError | None:
        if self.failures or not self._ungraspable:
            return next(iter(self.failures), None)
        return StepError(
            min(self._ungraspable, key=lambda step: len(step.onto)),
            "has no grasp: no two opposite faces fit between the fingers with room around them. "
            "Give it a grasp in the assembly file, or use another gripper.",
        )


def _covers(failed: Step, step: Step) -> bool:
    """More parts in the way, or a hold on top, cannot help."""
    same = failed.unit == step.unit and np.array_equal(failed.direction, step.direction)
    return same and failed.onto <= step.onto and failed.held in (None, step.held)


def _require_liftable(product: Product, cell: Cell) -> None:
    payload = max(arm.payload for arm in cell.arms.values())
    for unit in product.units:
        if (mass := sum(product.assembly.parts[name].mass for name in unit)) > payload:
            reason = f"{listed(unit)} weighs {mass:.3g} kg, and the arms lift {payload:g} kg."
            raise NoPlanError(f"{reason} Check the units and the part's density.", unit)


def _on_table(product: Product, up: Array, cell: Cell) -> Array:
    """world_from_assembly, with the longer side along the cell's x."""
    turn = pose() if up[2] > 0.5 else pose(rotation=basis_around(up).T)
    points = apply(turn, np.vstack([solid.hull.vertices for solid in product.solids.values()]))
    if np.ptp(points[:, 1]) > np.ptp(points[:, 0]) + 1e-6:
        quarter = pose(rotation=rpy_rotation((0, 0, math.pi / 2)))
        turn, points = quarter @ turn, apply(quarter, points)
    low, high = points.min(axis=0), points.max(axis=0)
    return pose(cell.workpiece - (*(low + high)[:2] / 2, low[2])) @ turn
