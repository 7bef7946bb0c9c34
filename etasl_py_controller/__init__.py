"""Constraint-based robot control. docs/tasks.md is the guide to these names."""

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
from etasl_py_controller.relations import admittance, equal, velocity, within
from etasl_py_controller.task import Task
from etasl_py_controller.urdf import load_urdf, parse_urdf

__all__ = [
    "Controller", "Cylinder", "Error", "Event", "Frame", "Hardware", "HardwareError", "IdealRobot", "InputError",
    "JointLimits", "Line", "Plane", "Point", "Rotation", "Scalar", "Sphere", "Task", "Twist", "Vector", "Wrench",
    "admittance", "angle", "at_angle", "at_distance", "coincident", "concentric", "distance", "equal", "load_limits",
    "load_urdf", "parallel", "parse_urdf", "perpendicular", "tangent", "urdf_limits", "velocity", "within",
]  # fmt: skip
