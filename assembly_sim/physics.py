"""Defines the interface between a simulated cell and its physics engine."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from assembly_base.robot import Joint, Robot
from assembly_base.transforms import Array

USUAL_EFFORT = 150.0  # of a joint for which the URDF gives none
UNSTABLE = "the simulation became unstable. Check the masses and inertias of the cell and parts"


def servo_effort(joint: Joint) -> float:
    return joint.effort if np.isfinite(joint.effort) else USUAL_EFFORT


def servo_mixing(robot: Robot, driven: Sequence[str]) -> Array:
    """Returns the matrix from the driven joints' velocities to those of all moving joints, mimic joints included."""
    drivers = map(robot.driver, robot.moving_joints)
    return np.array([[driver.multiplier * (driver.joint == name) for name in driven] for driver in drivers])


@dataclass(frozen=True)
class Holder:
    """What a part is welded to."""

    kind: str  # link or part; under contact also bit, for the screwdriver on that link, and hand
    name: str


class Physics(Protocol):
    """A physics engine. Joints are in the order of `Cell.joints`, and parts in that of the assembly."""

    @property
    def name(self) -> str: ...

    def step(self, velocities: Array) -> None:
        """Advance by one control period, with the joints' servos at these velocities."""

    def joint_positions(self) -> Array: ...

    def part_poses(self) -> Array: ...

    def leaders(self) -> Sequence[int] | None:
        """Returns each part's leader: the part that represents its rigid group. None if the engine has no groups."""

    def moving_poses(self) -> Mapping[int, list[float]]:
        """Returns the flattened 4x4 pose of each leader that may be moving."""

    def wrench(self, link: str) -> Array:
        """Returns the wrench that the tool and its load exert on a force sensor's link, in that link's frame."""

    def contact_force(self) -> tuple[float, float] | None:
        """The highest force between two parts, and the highest net force. None if no contact is simulated or made."""

    def weld(self, part: str, holder: Holder | None) -> None:
        """Fix a part to a holder just where the two are now, in place of any earlier weld. None lets it fall."""

    def place(self, part: str, pose: Array) -> None:
        """Put a part somewhere, at rest. Only the simulated operator and a screwdriver do this."""

    def close(self) -> None: ...
