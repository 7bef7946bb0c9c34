"""Simulates real contact between a held peg and its hole in MuJoCo.

MuJoCo collides only convex shapes, so each hole is a ring of flat segments (staves) around a floor. The staves have the
wall's own profile and lie at the exact radius, which gives a round peg its true clearance.
"""

import math
from collections.abc import Mapping, Sequence

import mujoco
import numpy as np
from manifold3d import CrossSection

from assembly_base.transforms import Array, invert, pose, rpy_rotation
from assembly_sim.mujoco.free_bodies import MujocoPhysics
from assembly_sim.mujoco.model import place
from assembly_sim.physics import Holder
from cad_assembly_planner.mates.peg_fit import PegFit, peg_fits
from cad_assembly_planner.model.assembly import Assembly
from cad_assembly_planner.model.cell import Cell
from cad_assembly_planner.model.mesh import to_manifold
from cad_assembly_planner.model.physics import FRICTION

STAVES = 16
WALL = 0.008  # m
# The combined compliance of the arm, sensor and pads, about the pads' centre.
LINEAR_STIFFNESS, ANGULAR_STIFFNESS = 5e4, 100.0  # N/m, Nm/rad
LINEAR_DAMPING, ANGULAR_DAMPING = 200.0, 0.4
PAD_MASS, PAD_INERTIA = 0.2, 3e-4  # kg, kg m^2
SOCKET = 2  # the contact bit between pegs and holes


class PegPhysics(MujocoPhysics):
    longest_timestep = 0.0005

    def __init__(self, cell: Cell, assembly: Assembly, kit: Mapping[str, Array], period: float, start: Array) -> None:
        self._fits = peg_fits(assembly)
        self._tools = {Holder("link", arm.tool) for arm in cell.arms.values()}
        super().__init__(cell, assembly, kit, period, start)

    def weld(self, part: str, holder: Holder | None) -> None:
        super().weld(part, holder)
        if holder is None or holder in self._tools:
            geom, body = self._model.geom(self._names[part]), self._model.body(self._names[part]).id
            geom.contype[0] = self._model.body_contype[body] = geom.contype[0] | SOCKET

    def _extend(self, spec: mujoco.MjSpec) -> None:
        spec.option.ccd_tolerance, spec.option.ccd_iterations = 1e-9, 100
        for tool in self._tools:
            _make_compliant(spec.body(f"link {tool.name}"))
        for number, fit in enumerate(self._fits):
            spec.mesh(self._names[fit.peg.name]).maxhullvert = -1
            _add_socket(spec, spec.body(self._names[fit.base.name]), fit, f"stave {number}")


def _make_compliant(body: mujoco.MjsBody) -> None:
    body.explicitinertial, body.mass, body.inertia, body.ipos = True, 1e-3, np.full(3, 1e-7), np.zeros(3)
    for kind, stiffness, damping, armature in (
        (mujoco.mjtJoint.mjJNT_SLIDE, LINEAR_STIFFNESS, LINEAR_DAMPING, PAD_MASS),
        (mujoco.mjtJoint.mjJNT_HINGE, ANGULAR_STIFFNESS, ANGULAR_DAMPING, PAD_INERTIA),
    ):
        for axis in np.eye(3):
            body.add_joint(type=kind, axis=axis, stiffness=stiffness, damping=damping, armature=armature)


def _add_socket(spec: mujoco.MjSpec, base: mujoco.MjsBody, fit: PegFit, name: str) -> None:
    reach = fit.hole_radius + WALL
    profile, half_width = _wall_profile(fit), reach * math.tan(math.pi / STAVES)
    spec.add_mesh(name=name, uservert=np.ravel([(r, y, z) for r, z in profile for y in (-half_width, half_width)]))
    for turn in np.arange(STAVES) * 2 * math.pi / STAVES:
        stave = _add_surface(spec, base, type=mujoco.mjtGeom.mjGEOM_MESH, meshname=name)
        place(stave, fit.base_from_seat @ pose(rotation=rpy_rotation((0, 0, turn))))
    floor = _add_surface(spec, base, type=mujoco.mjtGeom.mjGEOM_BOX, size=(reach, reach, WALL / 2))
    place(floor, fit.base_from_seat @ pose((0, 0, -WALL / 2)))


def _wall_profile(fit: PegFit) -> Sequence[tuple[float, float]]:
    """Returns the hole wall's cross-section as (radius, height) points, shifted to the mate's exact radius."""
    section_from_base = pose(rotation=rpy_rotation((-math.pi / 2, 0, 0))) @ invert(fit.base_from_seat)
    section = to_manifold(fit.base.mesh).transform(section_from_base[:3]).slice(0.0)
    window = CrossSection.square((fit.hole_radius + WALL, 2 * fit.depth)).translate((0, 1e-6))
    points = np.vstack((section ^ window).hull().to_polygons())
    return [(r - points[:, 0].min() + fit.hole_radius, z) for r, z in points]


def _add_surface(spec: mujoco.MjSpec, body: mujoco.MjsBody, **shape: object) -> mujoco.MjsGeom:
    hardness = {"solref": (2 * spec.option.timestep, 1), "solimp": (0.995, 0.995, 1e-3, 0.5, 2)}
    return body.add_geom(contype=0, conaffinity=SOCKET, priority=1, friction=(FRICTION, 0, 0), **hardness, **shape)
