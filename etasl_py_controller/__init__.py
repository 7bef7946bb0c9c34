"""Constraint-based robot control. docs/tasks.md is the guide to these names.

In: a robot, a task and measured joint positions. Out: joint velocities, once in each control cycle.
"""

from assembly_base.errors import Error, HardwareError, InputError
from assembly_base.moved import forward_moved_names
from assembly_base.urdf import load_urdf, parse_urdf
from etasl_py_controller.constraints.collision import Obstacle, clearance, keep_apart, link_obstacle
from etasl_py_controller.constraints.entities import Cylinder, Line, Plane, Point, Sphere
from etasl_py_controller.constraints.mates import (
    angle,
    at_angle,
    at_distance,
    coincident,
    concentric,
    distance,
    parallel,
    perpendicular,
    tangent,
)
from etasl_py_controller.constraints.relations import admittance, equal, velocity, within
from etasl_py_controller.constraints.shapes import Capsule, HalfSpace, Hull
from etasl_py_controller.constraints.task import Task
from etasl_py_controller.control.controller import Controller, Event
from etasl_py_controller.control.hardware import Hardware, IdealRobot
from etasl_py_controller.expressions.profiles import TrapezoidalProfile
from etasl_py_controller.expressions.values import Frame, Rotation, Scalar, Twist, Vector, Wrench
from etasl_py_controller.robot_model.limits import JointLimits, load_limits, urdf_limits
from etasl_py_controller.task_file import load_task_files

__all__ = [
    "Capsule", "Controller", "Cylinder", "Error", "Event", "Frame", "HalfSpace", "Hardware", "HardwareError", "Hull",
    "IdealRobot", "InputError", "JointLimits", "Line", "Obstacle", "Plane", "Point", "Rotation", "Scalar", "Sphere",
    "Task", "TrapezoidalProfile", "Twist", "Vector", "Wrench", "admittance", "angle", "at_angle", "at_distance",
    "clearance", "coincident", "concentric", "distance", "equal", "keep_apart", "link_obstacle", "load_limits",
    "load_task_files", "load_urdf", "parallel", "parse_urdf", "perpendicular", "tangent", "urdf_limits", "velocity",
    "within",
]  # fmt: skip

forward_moved_names(__name__)
