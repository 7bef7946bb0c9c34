"""Joint limits, and the braking law that keeps the QP inside them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import casadi as ca
from casadi import SX

from assembly_base.document import Entry, load_document
from assembly_base.errors import InputError, unknown_name
from assembly_base.robot import Robot

DEFAULT_ACCELERATION = 10.0  # rad/s^2 or m/s^2; URDF has no acceleration limits
MAX_FORCE, MAX_TORQUE = 100.0, 15.0  # N and Nm on a tool, where no limits are given

_RATES = ("velocity", "acceleration", "jerk")
_SOFT = ("soft_lower_limit", "soft_upper_limit", "k_position")


@dataclass(frozen=True)
class JointLimits:
    lower: float = -math.inf
    upper: float = math.inf
    velocity: float = math.inf
    acceleration: float = DEFAULT_ACCELERATION
    jerk: float = math.inf
    k_position: float = math.inf  # 1/s; the speed towards an end is at most this times the distance to it

    def __post_init__(self) -> None:
        if not (self.lower <= self.upper and self.velocity > 0 and self.acceleration > 0 and self.jerk > 0):
            raise InputError(f"{self} leave no room to move. Keep lower <= upper, and the rates above zero.")

    def to_json(self) -> dict[str, float]:
        """Returns the limits as one joint's entry in joint_limits.yaml."""
        values = {"min_position": self.lower, "max_position": self.upper}
        values |= {f"max_{rate}": getattr(self, rate) for rate in _RATES}
        if math.isfinite(self.k_position + self.upper - self.lower):
            values |= {"has_soft_limits": True} | dict(
                zip(_SOFT, (self.lower, self.upper, self.k_position), strict=True)
            )
        return {key: value for key, value in values.items() if math.isfinite(value)}


def urdf_limits(robot: Robot, acceleration: float = DEFAULT_ACCELERATION) -> dict[str, JointLimits]:
    """Limits of the driven joints, narrowed by their soft limits and by those of the joints that mimic them."""
    limits = {name: JointLimits(acceleration=acceleration) for name in robot.driven_joints}
    for name, joint in robot.joints.items():
        source = robot.driver(name)
        if joint.kind == "fixed" or source.multiplier == 0:
            continue
        known = limits[source.joint]
        ends = max(joint.lower, joint.soft_lower), min(joint.upper, joint.soft_upper)
        lower, upper = sorted((bound - source.offset) / source.multiplier for bound in ends)
        lower, upper = max(known.lower, lower), min(known.upper, upper)
        if lower > upper:
            raise InputError(f"{robot.name}: {name!r} and {source.joint!r} share no position. Correct their limits.")
        speed = min(known.velocity, joint.velocity / abs(source.multiplier))
        gain = min(known.k_position, joint.k_position)
        limits[source.joint] = replace(known, lower=lower, upper=upper, velocity=speed, k_position=gain)
    return limits


def load_limits(path: Path | str, limits: Mapping[str, JointLimits]) -> dict[str, JointLimits]:
    """`limits`, tightened by a joint_limits.yaml file."""
    root = load_document(Path(path))
    if "joint_limits" not in root.items():
        raise root.error("the key 'joint_limits' is missing. Put the joints under it.")
    return read_limits(root.items()["joint_limits"], limits)


def read_limits(entry: Entry, limits: Mapping[str, JointLimits]) -> dict[str, JointLimits]:
    """`limits`, tightened by a ros_control joint_limits mapping. A value counts unless its has_ flag is false."""
    result = dict(limits)
    values = ["min_position", "max_position", *(f"max_{rate}" for rate in _RATES)]
    flags = [f"has_{kind}_limits" for kind in ("position", "effort", "soft", *_RATES)]
    unused = ["max_effort", "angle_wraparound", "k_velocity"]
    for name, joint in entry.items().items():
        if name not in limits:
            raise joint.error(unknown_name("joint", name, limits))
        keys = joint.mapping((), [*values, *flags, *_SOFT, *unused])
        off = {flag.split("_")[1] for flag in flags if flag in keys and not keys[flag].flag()}
        given = {key: keys[key] for key in values if key in keys and key.split("_")[1] not in off}
        for rate in _RATES:
            if f"has_{rate}_limits" in keys and rate not in off and f"max_{rate}" not in keys:
                raise joint.error(f"has_{rate}_limits is true, but max_{rate} is missing. Give it.")
        known = limits[name]
        rates = {rate: given[f"max_{rate}"].positive() for rate in _RATES if f"max_{rate}" in given}
        rates["velocity"] = min(rates.get("velocity", math.inf), known.velocity)
        lower = max(known.lower, given["min_position"].number()) if "min_position" in given else known.lower
        upper = min(known.upper, given["max_position"].number()) if "max_position" in given else known.upper
        if "has_soft_limits" in keys and "soft" not in off:
            if missing := [key for key in _SOFT if key not in keys]:
                raise joint.error(f"has_soft_limits is true, but {missing[0]} is missing. Give it.")
            lower, upper = max(lower, keys["soft_lower_limit"].number()), min(upper, keys["soft_upper_limit"].number())
            rates["k_position"] = min(known.k_position, keys["k_position"].positive())
        if lower > upper:
            raise joint.error("these positions leave no range inside the URDF's. Correct them.")
        result[name] = replace(known, lower=lower, upper=upper, **rates)
    return result


def approach_speed(gap: SX, gain: SX | float, deceleration: SX | float) -> SX:
    """The signed speed that closes `gap` without passing it: gain * gap nearby, and a braking parabola further out.

        v = sqrt(2 a |gap| - (a / gain)^2)   where |gap| > a / gain^2

    The two pieces meet with equal slope, and neither needs more deceleration than a.
    """
    linear = gain * ca.fabs(gap)
    knee = ca.fmin(linear, deceleration / ca.fmax(gain, 1e-9))
    return ca.sign(gap) * ca.sqrt(knee * (2 * linear - knee))
