"""Puts the forces into a MuJoCo model that rigid contact cannot give: those of threads, press fits and a spindle."""

from dataclasses import dataclass, field

import mujoco
import numpy as np

from assembly_base.transforms import Array
from assembly_sim.world import Axis
from cad_assembly_planner.model.tool import BIT_STIFFNESS

ANCHOR = 1.0  # m from a joint to its tendon's far end, so that the tendon stays along the axis
NO_LIMIT = 0.5  # m
# A spindle's gears make whatever it drives as slow to spin up as this, in kg m^2, and its feed as slow as this, in kg.
GEARED_INERTIA, GEARED_MASS = 0.02, 1.0
BIT_DAMPING, BIT_MASS = 30.0, 0.05  # Ns/m and kg of a floating bit holder


@dataclass(eq=False)
class AxialLink:
    """Resists a part's motion along an axis with `friction` in N, and keeps it within `limits` short of its seat."""

    axis: Axis
    friction: float = 0.0
    limits: tuple[float, float] = (-NO_LIMIT, NO_LIMIT)

    @property
    def part(self) -> str:
        return self.axis.part

    @property
    def host(self) -> str:
        return self.axis.host

    def end(self, part: str) -> Array:
        return self.axis.point + (part == self.host) * ANCHOR * self.axis.direction


@dataclass(eq=False)
class ToolLoad:
    """A `wrench` at a `point` of the cell, which the screwdriver on the link `tool`, or else the press, puts on `host`.

    The `parts` stay awake meanwhile.
    """

    tool: str | None
    host: str
    parts: tuple[str, ...]
    point: Array
    wrench: Array = field(default_factory=lambda: np.zeros(6))


def add_link(spec: mujoco.MjSpec, number: int, link: AxialLink, *ends: tuple[mujoco.MjsBody, Array]) -> None:
    """A tendon's friction and limits are constraints, so they stay stable however light the part is."""
    tendon = spec.add_tendon(name=f"link {number}", frictionloss=max(link.friction, 1e-6), limited=True)
    tendon.range = ANCHOR + np.array(link.limits)
    tendon.solref_limit = tendon.solref_friction = (2 * spec.option.timestep, 1)
    tendon.solimp_limit = (0.9, 0.9, 1e-3, 0.5, 2)
    tendon.solimp_friction = (0.9999, 0.9999, 1e-3, 0.5, 2)
    for side, (body, point) in enumerate(ends):
        body.add_site(name=f"link {number} end {side}", pos=point)
        tendon.wrap_site(f"link {number} end {side}")


def update_link(model: mujoco.MjModel, number: int, link: AxialLink) -> None:
    model.tendon_frictionloss[number] = max(link.friction, 1e-6)
    model.tendon_range[number] = ANCHOR + np.array(link.limits)


def link_forces(data: mujoco.MjData) -> list[float]:
    kinds = (mujoco.mjtConstraint.mjCNSTR_FRICTION_TENDON, mujoco.mjtConstraint.mjCNSTR_LIMIT_TENDON)
    return np.abs(data.efc_force[np.isin(data.efc_type, list(map(int, kinds)))]).tolist()


def add_bit_springs(body: mujoco.MjsBody, rest: Array) -> None:
    """Lets a screw float on its bit. The springs are relaxed when it has moved by `rest`."""
    body.gravcomp = 1
    for axis, shift in zip(np.eye(3), rest, strict=True):
        slide = body.add_joint(type=mujoco.mjtJoint.mjJNT_SLIDE, axis=axis, stiffness=BIT_STIFFNESS)
        slide.damping[0], slide.armature, slide.springref = BIT_DAMPING, BIT_MASS, shift
