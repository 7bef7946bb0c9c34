"""Decides whether the friction of two pads can bear a load."""

import numpy as np

from assembly_base.transforms import GRAVITY, Array
from cad_assembly_planner.model.gripper import Gripper
from cad_assembly_planner.model.physics import INSERTION_FORCE, PAD_FRICTION
from cad_assembly_planner.model.step import UP

SAFETY_FACTOR = 1.5
ACCELERATION = 5.0  # m/s^2 of a carried part, in any direction
FRICTION_RADIUS = 0.38  # of a square pad's side: the mean distance of its points from its centre


def resists(gripper: Gripper, world_from_tool: Array, mass: float, centre: Array) -> bool:
    """Whether a load with its centre of mass at `centre` stays in the grip, by the pads' elliptic limit surface.

        (force / F)^2 + (torque / (F r))^2 <= 1 / SAFETY_FACTOR^2,  F = 2 friction * grip force

    The torque is that about the closing line. The load is either accelerated or pushed into its seat, never both.
    A suction cup is limited by the arm's payload alone.
    """
    if gripper.is_vacuum:
        return True
    arm = np.cross(world_from_tool[:3, 1], centre - world_from_tool[:3, 3])
    lever, sliding = float(np.linalg.norm(arm)), 2 * PAD_FRICTION * gripper.force
    weight, sag = mass * GRAVITY, mass * GRAVITY * abs(float(arm @ UP))
    carried = (weight + mass * ACCELERATION, sag + mass * ACCELERATION * lever)
    pushed = (weight + INSERTION_FORCE, sag + INSERTION_FORCE * abs(float(arm @ UP)))
    radius = FRICTION_RADIUS * float(gripper.pad.mean())
    return all(SAFETY_FACTOR * np.hypot(force, torque / radius) <= sliding for force, torque in (carried, pushed))
