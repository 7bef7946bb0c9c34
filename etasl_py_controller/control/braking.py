"""Brakes each arm with all its joints together."""

from collections.abc import Sequence

import numpy as np

from assembly_base.robot import Robot
from assembly_base.transforms import Array


def separate_arms(robot: Robot, joints: Sequence[str]) -> list[list[int]]:
    """Groups the joints' indices by the first of these joints that lies above each, itself included."""
    arms: dict[str, list[int]] = {}
    for index, name in enumerate(joints):
        first = next(joint.name for joint in robot.chain(robot.joints[name].child) if joint.name in joints)
        arms.setdefault(first, []).append(index)
    return list(arms.values())


def braked(velocities: Array, changes: Array, arms: Sequence[list[int]]) -> Array:
    """Returns the velocities after one cycle of braking, in which none changes by more than `changes`.

    Those of one arm fall by the same share, so it keeps its direction, and stops as soon as its slowest joint could.
    One that belongs to none of the `arms` stops at once.
    """
    result = np.zeros(len(velocities))
    for arm in arms:
        if (cycles := float(np.max(np.abs(velocities[arm]) / changes[arm], initial=0.0))) > 1:
            result[arm] = velocities[arm] * (1 - 1 / cycles)
    return result
