"""The arms' MuJoCo model for contact: joints that give under load, and fingers that are geared together."""

import mujoco
import numpy as np

from assembly_sim.mujoco.model import add_force_sensor, add_robot, new_spec
from cad_assembly_planner.model.cell import Cell

# A UR5's big joints give about 1 mrad under 20 Nm. In all, the tool gives 1 mm under about 40 N.
SOFTENING = 10.0
TOOL_STIFFNESS, TOOL_DAMPING = 1e5, 300.0  # N/m and Ns/m of the sensor, the fingers and their pads together
FRICTION_IMPEDANCE = 50.0  # MuJoCo's `impratio`; with less, a part creeps between the pads
CONTACT_MEMORY = 2**24  # bytes


def arms_spec(cell: Cell, timestep: float) -> mujoco.MjSpec:
    spec = new_spec(timestep)
    spec.memory, option = CONTACT_MEMORY, spec.option
    option.integrator, option.cone = mujoco.mjtIntegrator.mjINT_DISCRETE, mujoco.mjtCone.mjCONE_ELLIPTIC
    option.impratio, option.iterations, option.tolerance = FRICTION_IMPEDANCE, 30, 1e-7
    option.disableflags |= mujoco.mjtDisableBit.mjDSBL_REFSAFE
    add_robot(spec, cell.robot)
    for geom in spec.geoms:
        geom.contype = geom.conaffinity = 0
    for body in spec.bodies:
        add_marker(body)
    for link in dict.fromkeys(map(cell.wrist, cell.arms.values())):
        add_force_sensor(spec, link)
        for axis in np.eye(3):
            slide = mujoco.mjtJoint.mjJNT_SLIDE
            spec.body(f"link {link}").add_joint(type=slide, axis=axis, stiffness=TOOL_STIFFNESS, damping=TOOL_DAMPING)
    for name in cell.robot.moving_joints:
        actuator, driver = spec.actuator(name), cell.robot.driver(name)
        if driver.joint in cell.arm_joints:
            actuator.gainprm, actuator.biasprm = actuator.gainprm / SOFTENING, actuator.biasprm / SOFTENING
            continue
        spec.joint(name).actfrcrange = (0, 0)  # the gripper's force is limited as a whole
        if driver.joint != name:
            gear = spec.add_equality(type=mujoco.mjtEq.mjEQ_JOINT, name1=name, name2=driver.joint)
            gear.data = np.r_[driver.offset, driver.multiplier, np.zeros(len(gear.data) - 2)]
            gear.solref, gear.solimp = (2 * timestep, 1), (0.99, 0.99, 1e-3, 0.5, 2)
    return spec


def add_marker(body: mujoco.MjsBody) -> None:
    """Gives a body a shape that collides with nothing, since a MuJoCo contact names its bodies by their shapes."""
    body.add_geom(size=(1e-3, 0, 0), contype=0, conaffinity=0)


def robot_dofs(model: mujoco.MjModel) -> list[int]:
    """Returns the degrees of freedom of the arms and their wrists, without those of any part."""
    return [dof for dof, body in enumerate(model.dof_bodyid) if model.body(body).name.startswith("link ")]
