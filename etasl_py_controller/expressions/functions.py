"""Functions of scalar expressions."""

from collections.abc import Callable
from typing import TypeVar, overload

import casadi as ca
from casadi import SX

from etasl_py_controller.expressions.values import Expression, Scalar, ScalarLike

E = TypeVar("E", bound=Expression)


def _unary(function: Callable[[SX], SX]) -> Callable[[ScalarLike], Scalar]:
    return lambda value: Scalar(function(Scalar(value).sx))


def _binary(function: Callable[[SX, SX], SX]) -> Callable[[ScalarLike, ScalarLike], Scalar]:
    return lambda a, b: Scalar(function(Scalar(a).sx, Scalar(b).sx))


sin, cos, tan = _unary(ca.sin), _unary(ca.cos), _unary(ca.tan)
asin, acos, atan = _unary(ca.asin), _unary(ca.acos), _unary(ca.atan)
exp, log, sqrt = _unary(ca.exp), _unary(ca.log), _unary(ca.sqrt)
atan2, minimum, maximum = _binary(ca.atan2), _binary(ca.fmin), _binary(ca.fmax)


@overload
def conditional(condition: ScalarLike, then: ScalarLike, otherwise: ScalarLike) -> Scalar: ...
@overload
def conditional(condition: ScalarLike, then: E, otherwise: E) -> E: ...
def conditional(condition: ScalarLike, then: Expression | float, otherwise: Expression | float) -> Expression:
    """`then` where condition >= 0, else `otherwise`."""
    kind = type(then) if isinstance(then, Expression) else Scalar
    return kind(ca.if_else(Scalar(condition).sx >= 0, kind(then).sx, kind(otherwise).sx))


def clip(value: ScalarLike, lower: ScalarLike, upper: ScalarLike) -> Scalar:
    return minimum(maximum(value, lower), upper)
