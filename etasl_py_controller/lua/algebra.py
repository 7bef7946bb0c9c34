"""eTaSL's expression functions and operators. Capitalised forms, such as Vector(1, 0, 0), are constants."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import casadi as ca

from assembly_base.errors import InputError
from etasl_py_controller.expressions import functions
from etasl_py_controller.expressions.values import (
    Expression,
    Frame,
    Rotation,
    Scalar,
    ScalarLike,
    Twist,
    Vector,
    Wrench,
    typed,
)

AXES = {"x": (1, 0, 0), "y": (0, 1, 0), "z": (0, 0, 1)}
NORM_FLOOR = 1e-12  # under the root, as in eTaSL, so that files may divide by a norm


def _arithmetic(symbol: str, apply: Callable[[Any, Any], Expression]) -> Callable[[object, object], Expression]:
    def checked(a: object, b: object) -> Expression:
        a, b = (value if isinstance(value, Expression) else Scalar(_number(value)) for value in (a, b))
        try:
            return apply(a, b)
        except (TypeError, InputError):
            raise InputError(
                f"{type(a).__name__} {symbol} {type(b).__name__} has no meaning. Check the types."
            ) from None

    return checked


def _number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"{'nil' if value is None else repr(value)} is no number or expression. Check its spelling.")
    return value


def _multiply(a: Any, b: Any) -> Expression:
    if isinstance(a, Frame) and isinstance(b, Rotation):
        return a @ Frame.of(b)
    if isinstance(a, Rotation | Frame):
        return a @ b
    return a.cross(b) if isinstance(a, Vector) and isinstance(b, Vector) else a * b


def _frame(*parts: Any) -> Frame:
    if len(parts) == 1 and isinstance(parts[0], Frame):
        return parts[0]
    return Frame.of(origin=parts[0]) if len(parts) == 1 and isinstance(parts[0], Vector) else Frame.of(*parts)


def _rotation(*values: Any) -> Rotation:
    if len(values) == 3:
        return Rotation.from_axes(*values)
    return Rotation(ca.DM(values).reshape((3, 3)).T if values else ca.DM.eye(3))


def _vector(x: Any = 0, y: Any = 0, z: Any = 0) -> Vector:
    return Vector([Scalar(x), Scalar(y), Scalar(z)])


@dataclass(frozen=True, eq=False)
class Quaternion:
    scalar: Scalar
    vector: Vector


def _quaternion(x: ScalarLike, y: ScalarLike, z: ScalarLike, w: ScalarLike) -> Rotation:
    """The quaternion need not have unit length."""
    axis, scalar = _vector(x, y, z).sx, Scalar(w).sx
    cross = ca.skew(axis)
    return Rotation(ca.SX.eye(3) + 2 * (scalar * cross + cross @ cross) / (scalar**2 + ca.sumsqr(axis)))


def _to_quaternion(turn: Rotation) -> Quaternion:
    axis = Rotation(turn).rotation_vector()
    angle = functions.sqrt(axis.dot(axis) + NORM_FLOOR)
    return Quaternion(functions.cos(angle / 2), axis * (functions.sin(angle / 2) / angle))


def _describe(value: object) -> str:
    if isinstance(value, Expression):
        return f"{type(value).__name__} {value.value().tolist() if value.sx.is_constant() else 'expression'}"
    return str(value)


def _constant_value(value: Expression) -> object:
    if not value.sx.is_constant():
        raise InputError("only a constant has a value before the task runs. Use an output channel.")
    return float(value.sx) if isinstance(value, Scalar) else value


def _on_axis(name: str, axis: tuple[int, int, int]) -> dict[str, Callable[..., object]]:
    return {
        f"coord_{name}": lambda vector: getattr(Vector(vector), name),
        f"unit_{name}": lambda turn: getattr(Rotation(turn), name),
        f"rot_{name}": lambda angle: Rotation.about(axis, angle),
        f"Rotation.Rot{name.upper()}": lambda angle: Rotation.about(axis, angle),
        f"rotate_{name}": lambda angle: Frame.of(Rotation.about(axis, angle)),
        f"translate_{name}": lambda distance: Frame.of(origin=Vector(axis) * distance),
        f"__member_{name}": lambda vector: _constant_value(getattr(Vector(vector), name)),
    }


_SCALAR_FUNCTIONS = ("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "exp", "log", "sqrt", "minimum", "maximum")

ALGEBRA: dict[str, Callable[..., object]] = {
    "__add": _arithmetic("+", operator.add),
    "__sub": _arithmetic("-", operator.sub),
    "__mul": _arithmetic("*", _multiply),
    "__div": _arithmetic("/", operator.truediv),
    "__pow": _arithmetic("^", operator.pow),
    "__unm": lambda value, *_: -value,
    "__tostring": _describe,
    "__member_value": _constant_value,
    "__member_Inverse": lambda value: value.inverse(),
    "__field_p": lambda frame: Frame(frame).origin,
    "__field_M": lambda frame: Frame(frame).rotation,
    **{name: getattr(functions, name) for name in _SCALAR_FUNCTIONS},
    **{name: function for axis in AXES.items() for name, function in _on_axis(*axis).items()},
    "constant": typed,
    "cached": lambda *label_and_value: typed(label_and_value[-1]),
    "make_constant": lambda value: typed(value).frozen(),
    "sqr": lambda value: Scalar(value) * Scalar(value),
    "abs": lambda value: abs(Scalar(value)),
    "conditional": functions.conditional,
    "near_zero": lambda value, tolerance, near, far: functions.conditional(tolerance - abs(Scalar(value)), near, far),
    "vector": lambda x, y, z: _vector(x, y, z),
    "dot": lambda a, b: Vector(a).dot(b),
    "cross": lambda a, b: Vector(a).cross(b),
    "squared_norm": lambda vector: Vector(vector).dot(vector),
    "norm": lambda vector: functions.sqrt(Vector(vector).dot(vector) + NORM_FLOOR),
    "frame": _frame,
    "origin": lambda frame: Frame(frame).origin,
    "rotation": lambda frame: Frame(frame).rotation,
    "inv": lambda value: value.inverse(),
    "rotVec": lambda axis, angle: Rotation.about(Vector(axis).normalized(), angle),
    "rot": lambda axis, angle: Rotation.about(Vector(axis).normalized(), angle),
    "getRotVec": lambda turn: Rotation(turn).rotation_vector(),
    "getRPY": lambda turn: Rotation(turn).rpy(),
    "getRollPitchYaw": lambda turn: tuple(map(Scalar, Rotation(turn).rpy().sx.elements())),
    "normalized": lambda vector: Vector(vector).normalized(),
    "transform": lambda by, value: (by if isinstance(by, Frame) else Rotation(by)) @ value,
    "quaternion": lambda scalar, vector: Quaternion(Scalar(scalar), Vector(vector)),
    "toQuat": _to_quaternion,
    "toRot": lambda turn: _quaternion(turn.vector.x, turn.vector.y, turn.vector.z, turn.scalar),
    "vec": lambda turn: turn.vector,
    "scalar": lambda turn: turn.scalar,
    "construct_rotation_from_vectors": Rotation.from_axes,
    "twist": Twist.of,
    "transvel": lambda twist: Twist(twist).linear,
    "rotvel": lambda twist: Twist(twist).angular,
    "wrench": Wrench.of,
    "force": lambda wrench: Wrench(wrench).force,
    "torque": lambda wrench: Wrench(wrench).torque,
    "ref_point": lambda screw, offset: screw.shifted(offset),
    "Vector.new": _vector,
    "Vector.Zero": _vector,
    "Rotation.new": _rotation,
    "Rotation.Identity": _rotation,
    "Rotation.RPY": Rotation.from_rpy,
    "Rotation.EulerZYX": lambda yaw, pitch, roll: Rotation.from_rpy(roll, pitch, yaw),
    "Rotation.Quaternion": _quaternion,
    "Frame.new": _frame,
    "Frame.Identity": _frame,
    "Twist.new": lambda linear=(0, 0, 0), angular=(0, 0, 0): Twist.of(linear, angular),
    "Wrench.new": lambda force=(0, 0, 0), torque=(0, 0, 0): Wrench.of(force, torque),
}
