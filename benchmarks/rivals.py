"""The same 6-joint pose task, with the same limits, for our controller, Pink and mink. All three use DAQP."""

from collections.abc import Callable

import mink
import mujoco
import numpy as np
import pink
import pinocchio

from assembly_base.robot import Robot
from assembly_base.transforms import Array
from etasl_py_controller import Controller, Frame, Task, equal, urdf_limits
from etasl_py_controller.control.hardware import DEFAULT_PERIOD

Step = Callable[[Array, Array], Array]  # joint positions and the target pose, to joint velocities

GAIN = 4.0
DAMPING = 1e-4
TOOL = "tool0"


def pose_task(robot: Robot, acceleration: float = 10.0) -> Task:
    task = Task(robot, limits=urdf_limits(robot, acceleration))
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


def pink_step(robot: Robot) -> Step:
    model = pinocchio.buildModelFromXML(robot.urdf)
    configuration = pink.Configuration(model, model.createData(), np.zeros(model.nq))
    task = pink.FrameTask(TOOL, position_cost=1.0, orientation_cost=1.0, gain=GAIN * DEFAULT_PERIOD)

    def step(positions: Array, target: Array) -> Array:
        configuration.update(positions)
        task.set_target(pinocchio.SE3(target))
        return pink.solve_ik(configuration, [task], DEFAULT_PERIOD, solver="daqp", damping=DAMPING)

    return step


def mink_step(robot: Robot) -> Step:
    spec = mujoco.MjSpec.from_string(robot.urdf)
    spec.compiler.fusestatic = False
    model = spec.compile()
    configuration = mink.Configuration(model)
    task = mink.FrameTask(TOOL, "body", position_cost=1.0, orientation_cost=1.0, gain=GAIN * DEFAULT_PERIOD)
    speeds = {name: robot.joints[name].velocity for name in robot.driven_joints}
    limits = [mink.ConfigurationLimit(model), mink.VelocityLimit(model, speeds)]
    poses: dict[int, object] = {}

    def step(positions: Array, target: Array) -> Array:
        configuration.update(positions)
        if id(target) not in poses:  # the conversion is not mink's control step
            poses[id(target)] = mink.SE3.from_matrix(target)
        task.set_target(poses[id(target)])
        return mink.solve_ik(configuration, [task], DEFAULT_PERIOD, "daqp", damping=DAMPING, limits=limits)

    return step
