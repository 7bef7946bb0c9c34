"""Linearises constraints into rows of the QP:  lower <= J v <= upper."""

import math
from dataclasses import dataclass

import casadi as ca
from casadi import SX

from etasl_py_controller.constraints.task import Constraint
from etasl_py_controller.robot_model.limits import approach_speed
from etasl_py_controller.solver.state import State

# An inequality brakes towards its bound with this share of the deceleration that all joints together could give. The
# rest is a reserve for other constraints, and for the Jacobian's change during the motion.
ROW_BRAKING_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Rows:
    constraint: Constraint
    jacobian: SX
    feedforward: SX  # the target rate, minus the partial time derivative of the model
    error: SX

    @property
    def feedback(self) -> SX:
        """The feedback velocity, -gain * error, limited by the constraint's saturation and top speed."""
        speed, limit = -self.constraint.lower_gain * self.error, self.constraint.max_speed
        if not all(bound.is_constant() and math.isinf(float(bound)) for bound in self.constraint.saturation):
            speed = ca.fmin(ca.fmax(speed, self.constraint.saturation[0]), self.constraint.saturation[1])
        return speed if limit is None else speed * ca.fmin(1, limit / ca.fmax(ca.norm_2(speed), 1e-12))

    def bounds(self, accelerations: list[float], braking: SX) -> tuple[SX, SX]:
        constraint, relation = self.constraint, self.constraint.relation
        if relation.is_equality:
            return (self.feedforward + braking * self.feedback,) * 2
        deceleration = ROW_BRAKING_SHARE * ca.fabs(self.jacobian) @ ca.DM(accelerations) + 1e-6
        limit = math.inf if constraint.max_speed is None else constraint.max_speed
        lower, upper = SX.ones(relation.size) * -math.inf, SX.ones(relation.size) * math.inf
        if relation.lower is not None:
            speed = approach_speed(relation.lower - relation.value, constraint.lower_gain, deceleration)
            lower = self.feedforward + ca.fmin(speed, ca.fmin(limit, constraint.saturation[1]))
        if relation.upper is not None:
            speed = approach_speed(relation.upper - relation.value, constraint.upper_gain, deceleration)
            upper = self.feedforward + ca.fmax(speed, ca.fmax(-limit, constraint.saturation[0]))
        return lower, upper

    def checksum(self) -> SX:
        """Returns a sum that is finite only if every input of the rows is, since fmin and fmax would hide a NaN."""
        constraint, relation = self.constraint, self.constraint.relation
        parts = [relation.value, self.feedforward, constraint.lower_gain, constraint.upper_gain, constraint.weight]
        bounds = (relation.lower, relation.upper, constraint.max_speed, *constraint.saturation)
        parts += [ca.atan(bound) for bound in bounds if bound is not None]
        return ca.sum1(ca.vertcat(*parts))


def linearise(constraints: list[Constraint], state: State) -> list[Rows]:
    """Differentiate the constraints together, so that they share the derivatives of the kinematics."""
    if not constraints:
        return []
    models = ca.vertcat(*(constraint.relation.model for constraint in constraints))
    jacobian = ca.densify(ca.jacobian(models, state.positions))
    drift = ca.densify(ca.jtimes(models, state.times, SX.ones(2)))
    rows, start = [], 0
    for constraint in constraints:
        relation = constraint.relation
        span = slice(start, start + relation.size)
        rows.append(Rows(constraint, jacobian[span, :], relation.rate - drift[span], relation.violation()))
        start = span.stop
    return rows
