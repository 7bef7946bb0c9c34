"""Builds the MuJoCo model of a cell and its parts."""

from collections.abc import Mapping, Sequence

import mujoco
import numpy as np

from assembly_base.errors import HardwareError
from assembly_base.robot import Joint, Robot, Shape
from assembly_base.transforms import GRAVITY, Array, apply, wxyz_of
from assembly_sim.physics import UNSTABLE, servo_effort, servo_mixing
from cad_assembly_planner.model.assembly import Part
from cad_assembly_planner.model.cell import Cell
from cad_assembly_planner.model.mesh import from_manifold, to_manifold

# Each position servo's stiffness is such that it reaches the joint's effort limit at this error, in rad or m.
SATURATING_ERROR = {"hinge": 7e-4, "slide": 6e-3}
DAMPING_TIME = 0.01  # s, damping over stiffness
ARMATURE_PER_EFFORT = 0.005  # stands for the inertia of a geared motor
LEAST_MASS = 1e-3  # kg, for a moving link to which the URDF gives none
GROUND = 1  # the contact bit of what a dropped part can land on
BAD_STATE = slice(int(mujoco.mjtWarning.mjWARN_BADQPOS), int(mujoco.mjtWarning.mjWARN_BADQACC) + 1)
LONGEST_TIMESTEP = 0.002  # s
TABLE_FRICTION = (1.0, 0.005, 0.002)  # sliding, spinning and rolling; a dropped pin comes to rest


def new_spec(timestep: float) -> mujoco.MjSpec:
    spec = mujoco.MjSpec()
    spec.option.timestep, spec.option.gravity = timestep, (0, 0, -GRAVITY)
    spec.option.integrator = mujoco.mjtIntegrator.mjINT_IMPLICITFAST
    spec.compiler.degree = False
    spec.compiler.inertiafromgeom = mujoco.mjtInertiaFromGeom.mjINERTIAFROMGEOM_FALSE
    return spec


def add_robot(spec: mujoco.MjSpec, robot: Robot) -> None:
    """Adds the robot. Bodies are named "link <name>", and joints and their actuators keep their names."""
    bodies = {robot.root: spec.worldbody.add_body(name=f"link {robot.root}")}
    moving: set[str] = set()
    for joint in robot.joints.values():
        body = bodies[joint.child] = bodies[joint.parent].add_body(name=f"link {joint.child}", gravcomp=1)
        place(body, joint.parent_from_joint)
        link = robot.links[joint.child]
        if joint.kind != "fixed" or joint.parent in moving:
            moving.add(joint.child)
        if link.mass > 0 or joint.kind != "fixed":
            rotation = link.link_from_inertia[:3, :3]
            inertia = rotation @ link.inertia @ rotation.T + 1e-9 * np.eye(3)
            set_inertia(body, max(link.mass, LEAST_MASS), link.link_from_inertia[:3, 3], inertia)
        if joint.kind != "fixed":
            _add_servo(spec, body, joint)
    for name, link in robot.links.items():
        for shape in link.shapes if name not in moving else ():
            _add_ground(bodies[name], shape)


def add_part(spec: mujoco.MjSpec, name: str, part: Part, pose: Array) -> mujoco.MjsBody:
    """Adds a part as a free body, with no shape yet."""
    body = spec.worldbody.add_body(name=name)
    place(body, pose)
    body.add_freejoint()
    set_inertia(body, part.mass, part.mesh.centroid, part.density * part.mesh.inertia)
    return body


def add_hull(spec: mujoco.MjSpec, body: mujoco.MjsBody, part: Part, name: str) -> mujoco.MjsGeom:
    hull = from_manifold(to_manifold(part.mesh).hull())
    mesh = spec.add_mesh(name=name, uservert=hull.vertices.ravel(), maxhullvert=64)
    mesh.inertia = mujoco.mjtMeshInertia.mjMESH_INERTIA_SHELL
    return body.add_geom(name=name, type=mujoco.mjtGeom.mjGEOM_MESH, meshname=name, conaffinity=0)


def add_fixtures(spec: mujoco.MjSpec, cell: Cell) -> None:
    """Adds the fixed shapes that a dropped part can land on, without the robot."""
    for name, at in cell.fixed_links.items():
        body = spec.worldbody.add_body()
        place(body, at)
        for shape in cell.robot.links[name].shapes:
            _add_ground(body, shape)


def add_weld(spec: mujoco.MjSpec, body: str) -> None:
    weld = spec.add_equality(type=mujoco.mjtEq.mjEQ_WELD, objtype=mujoco.mjtObj.mjOBJ_BODY, name=body, active=False)
    weld.name1, weld.name2 = "world", body
    weld.solref, weld.solimp = (2 * spec.option.timestep, 1), (0.9999, 0.9999, 1e-3, 0.5, 2)


def add_force_sensor(spec: mujoco.MjSpec, link: str) -> None:
    spec.body(f"link {link}").add_site(name=link)
    for name, kind in (("force", mujoco.mjtSensor.mjSENS_FORCE), ("torque", mujoco.mjtSensor.mjSENS_TORQUE)):
        spec.add_sensor(name=f"{name} {link}", type=kind, objtype=mujoco.mjtObj.mjOBJ_SITE, objname=link)


def place(element: mujoco.MjsBody | mujoco.MjsGeom, pose: Array) -> None:
    element.pos, element.quat = pose[:3, 3], wxyz_of(pose[:3, :3])


class Servos:
    """Integrates velocity commands into the setpoints of stiff position servos, as a robot's own controller does."""

    def __init__(self, model: mujoco.MjModel, data: mujoco.MjData, robot: Robot, start: Mapping[str, float]) -> None:
        self._model, self._data = model, data
        driven, actuated = list(start), robot.moving_joints
        self._mixing = servo_mixing(robot, driven)
        self._setpoints = self._mixing @ list(start.values()) + [robot.driver(name).offset for name in actuated]
        self._lead = -model.actuator_biasprm[:, 2] / model.actuator_gainprm[:, 0]
        self._addresses = np.array([model.joint(name).qposadr[0] for name in driven])
        data.qpos[[model.joint(name).qposadr[0] for name in actuated]] = data.ctrl[:] = self._setpoints
        # Keep these views: each access to a MuJoCo field makes a new array, which is as slow as the sums in `drive`.
        self._qpos, self._ctrl, self._warnings = data.qpos, data.ctrl, data.warning.number
        self._ahead, self._advance = self._lead[:, None] * self._mixing, model.opt.timestep * self._mixing

    def positions(self) -> Array:
        return self._qpos[self._addresses]

    def drive(self, velocities: Array, steps: int) -> None:
        ahead, advance = self._ahead.dot(velocities), self._advance.dot(velocities)
        for _ in range(steps):
            np.add(self._setpoints, ahead, self._ctrl)
            self._setpoints += advance
            mujoco.mj_step(self._model, self._data)
        mujoco.mj_kinematics(self._model, self._data)
        if is_unstable(self._warnings):
            raise HardwareError(UNSTABLE)


def is_unstable(warnings: np.ndarray) -> bool:
    """Returns whether MuJoCo's warning counts show a bad state, after which it has reset the simulation."""
    return any(warnings[BAD_STATE].tolist())


def sensed_wrench(data: mujoco.MjData, link: str) -> Array:
    start = data.sensor(f"force {link}").id * 3  # the only sensors are those of `add_force_sensor`
    return -data.sensordata[start : start + 6]


def combined_inertia(parts: Sequence[Part]) -> tuple[float, Array, Array]:
    """Returns the total mass of parts at their poses, their centre of mass, and their inertia about it."""
    masses = np.array([part.mass for part in parts])
    centres = np.array([apply(part.pose, part.mesh.centroid) for part in parts])
    centre = masses @ centres / masses.sum()
    inertia = np.zeros((3, 3))
    for part, mass, arm in zip(parts, masses, centres - centre, strict=True):
        own = part.pose[:3, :3] @ (part.density * part.mesh.inertia) @ part.pose[:3, :3].T
        inertia += own + mass * (arm @ arm * np.eye(3) - np.outer(arm, arm))
    return float(masses.sum()), centre, inertia


def principal_inertia(inertia: Array) -> tuple[Array, Array]:
    """Returns the principal moments of inertia, and the quaternion of their axes."""
    moments, axes = np.linalg.eigh(inertia)
    moments = np.maximum(moments, 2e-15)
    moments[2] = min(moments[2], moments[0] + moments[1])  # rounding can break this for a thin plate
    return moments, wxyz_of(axes * np.linalg.det(axes))


def set_inertia(body: mujoco.MjsBody, mass: float, centre: Array, inertia: Array) -> None:
    body.explicitinertial, body.mass, body.ipos = True, mass, centre
    body.inertia, body.iquat = principal_inertia(inertia)


def _add_servo(spec: mujoco.MjSpec, body: mujoco.MjsBody, joint: Joint) -> None:
    kind = "slide" if joint.kind == "prismatic" else "hinge"
    added = body.add_joint(name=joint.name, type=getattr(mujoco.mjtJoint, f"mjJNT_{kind.upper()}"), axis=joint.axis)
    effort = servo_effort(joint)
    # The motors carry the arm's own weight, within their effort limits.
    added.armature, added.actgravcomp = ARMATURE_PER_EFFORT * effort, True
    if np.isfinite(joint.effort):
        added.actfrcrange = (-joint.effort, joint.effort)
    actuator = spec.add_actuator(name=joint.name, target=joint.name, trntype=mujoco.mjtTrn.mjTRN_JOINT)
    stiffness = effort / SATURATING_ERROR[kind]
    actuator.set_to_position(kp=stiffness, kv=stiffness * DAMPING_TIME)


def _add_ground(body: mujoco.MjsBody, shape: Shape) -> None:
    if shape.kind == "box":
        geom = body.add_geom(
            type=mujoco.mjtGeom.mjGEOM_BOX, size=np.array(shape.size) / 2, contype=0, conaffinity=GROUND
        )
        geom.condim, geom.friction, geom.solref = 6, TABLE_FRICTION, (0.005, 1)
        place(geom, shape.link_from_shape)
