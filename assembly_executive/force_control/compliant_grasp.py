"""Lets the arm yield while its fingers close, so that a part which lies a little off is not wrenched in its nest."""

from collections.abc import Iterator

from assembly_base.transforms import pose
from assembly_executive.force_control.admittance import LOOP_GAIN, STIFFNESS
from assembly_executive.job import Action, Station
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.cell import Arm, Cell
from etasl_py_controller.constraints.relations import velocity
from etasl_py_controller.constraints.task import ROOT_GROUP, Task
from etasl_py_controller.expressions.functions import maximum
from etasl_py_controller.expressions.values import Frame, Scalar, Twist, Vector, Wrench

WEIGHT = 1000.0
FORCE_BAND, TORQUE_BAND = 3.0, 0.06  # N and Nm, above what the tool's own ringing gives
TURNING_STIFFNESS = 300.0  # Nm/rad of a part between the pads and its nest


def add_yielding(task: Task, cell: Cell, arm: Arm, wrench: Wrench, lag: float) -> None:
    """Adds the arm's group, in which the point between the pads moves with the wrench on it."""
    with task.group(_name(cell, arm), independent=True):
        pads = task.frame(arm.tool) @ Frame(pose((0, 0, arm.gripper.reaches.mean())))
        felt = (pads.inverse() @ task.frame(cell.wrist(arm))) @ Wrench(wrench.sx - task.initial_value(wrench).sx)
        linear = _past(felt.force, FORCE_BAND) * (2 * LOOP_GAIN / (STIFFNESS * lag))
        angular = _past(felt.torque, TORQUE_BAND) * (LOOP_GAIN / (TURNING_STIFFNESS * lag))
        task.add(velocity(pads, pads.rotation @ Twist.of(linear, angular)), name="yield", weight=WEIGHT)


def while_yielding(cell: Cell, arm: Arm, load: Unit, closing: Action, station: Station) -> Iterator[None]:
    """The tool moves towards where the part really is, so the part's believed pose goes along with the tool."""
    group = f"{ROOT_GROUP}.{_name(cell, arm)}"
    station.track_with_tool(arm.name, load)
    station.activate(f"+{group}")
    try:
        yield from closing(station)
    finally:
        if not any(event.startswith("fault") for event in station.events):
            station.activate(f"-{group}")


def _name(cell: Cell, arm: Arm) -> str:
    return f"yield_{list(cell.arms).index(arm.name)}"


def _past(vector: Vector, band: float) -> Vector:
    length: Scalar = maximum(vector.norm(), band)
    return vector * (1 - band / length)
