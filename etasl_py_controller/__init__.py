"""Constraint-based robot control. docs/tasks.md is the guide to these names."""

from etasl_py_controller.collision import Obstacle, clearance, keep_apart, link_obstacle
from etasl_py_controller.controller import Controller, Event
from etasl_py_controller.entities import Cylinder, Line, Plane, Point, Sphere
from etasl_py_controller.errors import Error, HardwareError, InputError
from etasl_py_controller.expressions import Frame, Rotation, Scalar, Twist, Vector, Wrench
from etasl_py_controller.hardware import Hardware, IdealRobot
from etasl_py_controller.limits import JointLimits, load_limits, urdf_limits
from etasl_py_controller.mates import (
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
from etasl_py_controller.profiles import TrapezoidalProfile
from etasl_py_controller.relations import admittance, equal, velocity, within
from etasl_py_controller.shapes import Capsule, HalfSpace, Hull
from etasl_py_controller.task import Task
from etasl_py_controller.task_file import load_task_files
from etasl_py_controller.urdf import load_urdf, parse_urdf

__all__ = [
    "Capsule", "Controller", "Cylinder", "Error", "Event", "Frame", "HalfSpace", "Hardware", "HardwareError", "Hull",
    "IdealRobot", "InputError", "JointLimits", "Line", "Obstacle", "Plane", "Point", "Rotation", "Scalar", "Sphere",
    "Task", "TrapezoidalProfile", "Twist", "Vector", "Wrench", "admittance", "angle", "at_angle", "at_distance",
    "clearance", "coincident", "concentric", "distance", "equal", "keep_apart", "link_obstacle", "load_limits",
    "load_task_files", "load_urdf", "parallel", "parse_urdf", "perpendicular", "tangent", "urdf_limits", "velocity",
    "within",
]  # fmt: skip
