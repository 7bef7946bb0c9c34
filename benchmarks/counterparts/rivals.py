"""The same 6-joint pose task, with the same limits, for our controller, Pink and mink. The other two use DAQP."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import mink
import mujoco
import numpy as np
import pink
import pinocchio
from pink.barriers import PositionBarrier

from assembly_base.robot import Robot
from assembly_base.transforms import Array
from etasl_py_controller import Controller, Frame, Task, equal, urdf_limits, within
from etasl_py_controller.control.hardware import DEFAULT_PERIOD

Step = Callable[[Array, Array], Array]  # joint positions and the target pose, to joint velocities

GAIN = 4.0
DAMPING = 1e-4
TOOL = "tool0"


@dataclass(frozen=True)
class Bounds:
    """`speed` is a limit for all joints, in place of the URDF's. The tool must stay above the height `floor`."""

    speed: float | None = None
    floor: float | None = None

    def speeds(self, robot: Robot) -> dict[str, float]:
        return {name: self.speed or robot.joints[name].velocity for name in robot.driven_joints}


def pose_task(robot: Robot, bounds: Bounds, acceleration: float = 10.0) -> Task:
    limits = urdf_limits(robot, acceleration)
    task = Task(robot, limits={name: replace(limits[name], velocity=top) for name, top in bounds.speeds(robot).items()})
    if bounds.floor is not None:
        task.add(within(task.frame(TOOL).origin.z, bounds.floor), gain=GAIN, hard=True)
    relation = equal(task.frame(TOOL), task.input("target", Frame))
    task.add(relation, gain=GAIN)
    task.monitor("arrived", relation.error(), below=1e-4)
    return task


def our_step(controller: Controller) -> Step:
    """It also keeps acceleration limits and runs a monitor, which the others do not."""

    def step(positions: Array, target: Array) -> Array:
        controller.set_input("target", target)
        return controller.step(positions)

    return step


def pink_step(robot: Robot, bounds: Bounds) -> Step:
    model = pinocchio.buildModelFromXML(robot.urdf)
    model.velocityLimit = np.array(list(bounds.speeds(robot).values()))
    floors = [] if bounds.floor is None else [PositionBarrier(TOOL, [2], np.array([bounds.floor]), gain=GAIN)]
    configuration = pink.Configuration(model, model.createData(), np.zeros(model.nq))
    task = pink.FrameTask(TOOL, position_cost=1.0, orientation_cost=1.0, gain=GAIN * DEFAULT_PERIOD)

    def step(positions: Array, target: Array) -> Array:
        configuration.update(positions)
        task.set_target(pinocchio.SE3(target))
        return pink.solve_ik(configuration, [task], DEFAULT_PERIOD, solver="daqp", damping=DAMPING, barriers=floors)

    return step


def mink_step(robot: Robot, bounds: Bounds) -> Step:
    spec = mujoco.MjSpec.from_string(robot.urdf)
    spec.compiler.fusestatic = False
    if bounds.floor is not None:
        spec.worldbody.add_geom(
            name="floor", type=mujoco.mjtGeom.mjGEOM_PLANE, size=(0, 0, 1), pos=(0, 0, bounds.floor)
        )
        spec.body(TOOL).add_geom(name="tip", size=(1e-6, 0, 0), mass=0)
    model = spec.compile()
    configuration = mink.Configuration(model)
    task = mink.FrameTask(TOOL, "body", position_cost=1.0, orientation_cost=1.0, gain=GAIN * DEFAULT_PERIOD)
    limits = [mink.ConfigurationLimit(model), mink.VelocityLimit(model, bounds.speeds(robot))]
    if bounds.floor is not None:  # mink divides this gain by the period, and bounds one period's motion with it
        limits.append(mink.CollisionAvoidanceLimit(model, [(["tip"], ["floor"])], GAIN * DEFAULT_PERIOD**2, 0.0, 1.0))
    poses: dict[int, object] = {}

    def step(positions: Array, target: Array) -> Array:
        configuration.update(positions)
        if id(target) not in poses:  # the conversion is not mink's control step
            poses[id(target)] = mink.SE3.from_matrix(target)
        task.set_target(poses[id(target)])
        return mink.solve_ik(configuration, [task], DEFAULT_PERIOD, "daqp", damping=DAMPING, limits=limits)

    return step
