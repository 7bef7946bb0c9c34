"""Defines what a constraint requires: an equality, a range or a rate. Gains and weights are set in `Task.add`."""

from dataclasses import dataclass

import casadi as ca
from casadi import SX

from assembly_base.errors import InputError
from etasl_py_controller.expressions.values import (
    Expression,
    Frame,
    Rotation,
    Scalar,
    ScalarLike,
    Twist,
    Vector,
    Wrench,
    frozen_sx,
    typed,
)


@dataclass(frozen=True, eq=False)
class Relation:
    """Rows that keep `value` between `lower` and `upper`:

        gain * (lower - value) + rate  <=  d(model)/dt  <=  gain * (upper - value) + rate

    Only `model` is differentiated. A bound of None is open, and one object as both bounds is an equality.
    """

    name: str
    model: SX
    value: SX
    lower: SX | None
    upper: SX | None
    rate: SX | float = 0.0

    @classmethod
    def zero(cls, name: str, *residuals: Expression) -> "Relation":
        """The equality that drives every residual to zero."""
        stacked = ca.vertcat(*(residual.sx for residual in residuals))
        target = SX.zeros(stacked.shape[0])
        return cls(name, stacked, stacked, target, target)

    @property
    def is_equality(self) -> bool:
        return self.lower is self.upper

    @property
    def size(self) -> int:
        return int(self.model.shape[0])

    def violation(self) -> SX:
        """By how much each row's value lies outside its bounds, signed."""
        if self.is_equality:
            return self.value - self.lower
        above = 0 if self.upper is None else ca.fmax(self.value - self.upper, 0)
        return above + (0 if self.lower is None else ca.fmin(self.value - self.lower, 0))

    def error(self) -> Scalar:
        """The length of the violation, for monitors and outputs."""
        return Scalar(ca.sqrt(ca.fmax(ca.sumsqr(self.violation()), 1e-300)))


def _coordinates(expression: Expression) -> SX:
    """Rows whose time derivative is the expression's velocity: angular velocity, for a rotation."""
    if isinstance(expression, Frame):
        return ca.vertcat(expression.origin.sx, _coordinates(expression.rotation))
    if isinstance(expression, Rotation):
        return ca.inv_skew(expression.sx @ frozen_sx(expression.sx).T)
    return expression.sx


def equal(expression: Expression, target: object = None) -> Relation:
    """Drive an expression to a target of its type: zero or the identity by default. Either side may move.

    A frame's origin goes in a straight line, and its orientation by the shortest turn.
    """
    expression = typed(expression)
    if isinstance(expression, Frame):
        goal = Frame.of() if target is None else Frame(target)
        shift, turn = equal(expression.origin, goal.origin), equal(expression.rotation, goal.rotation)
        model, value = ca.vertcat(shift.model, turn.model), ca.vertcat(shift.value, turn.value)
    elif isinstance(expression, Rotation):
        difference = expression if target is None else expression @ Rotation(target).inverse()
        model, value = _coordinates(difference), difference.rotation_vector().sx
    else:
        model = value = expression.sx - (0 if target is None else type(expression)(target).sx)
    zero = SX.zeros(value.shape[0])
    return Relation("equal", model, value, zero, zero)


def within(expression: Scalar, lower: ScalarLike | None = None, upper: ScalarLike | None = None) -> Relation:
    """Keep a scalar in a range. The bounds are not differentiated: move anything that varies fast into `expression`."""
    if lower is None and upper is None:
        raise InputError("within() needs a lower bound, an upper bound or both.")
    value = Scalar(expression).sx
    low, high = (None if bound is None else SX(Scalar(bound).sx) for bound in (lower, upper))
    return Relation("within", value, value, low, high)


def velocity(expression: Expression, target: object) -> Relation:
    """Give an expression a rate of change: a Vector for a rotation, a Twist about its origin for a frame."""
    expression = typed(expression)
    kind = {Frame: Twist, Rotation: Vector}.get(type(expression), type(expression))
    model = _coordinates(expression)
    zero = SX.zeros(model.shape[0])
    return Relation("velocity", model, zero, zero, zero, 0.0 if target is None else kind(target).sx)


def admittance(
    frame: Frame,
    wrench: Wrench,
    linear: ScalarLike,
    angular: ScalarLike = 0.0,
    target: Wrench | None = None,
    deadband: tuple[float, float] = (0.0, 0.0),
) -> Relation:
    """Let `frame` yield to the wrench that acts on it, given in `frame` and about its origin.

        v = linear * (force - target force),  w = angular * (torque - target torque)

    `linear` is in (m/s)/N and `angular` in (rad/s)/Nm. `deadband` (N, Nm) is taken off first, to ignore noise.
    """
    excess = Wrench(wrench) if target is None else Wrench(wrench) - target
    force, torque = (
        load * Scalar(ca.fmax(0, 1 - band / load.norm().sx))
        for load, band in zip((excess.force, excess.torque), deadband, strict=True)
    )
    yielding = velocity(frame, frame.rotation @ Twist.of(force * linear, torque * angular))
    return Relation("admittance", yielding.model, yielding.value, yielding.lower, yielding.upper, yielding.rate)
