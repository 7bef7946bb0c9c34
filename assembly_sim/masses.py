"""Estimates link masses that a URDF omits, as many vendors' do. Without them, a simulated arm oscillates."""

from dataclasses import replace

from manifold3d import Manifold

from assembly_base.robot import Link
from assembly_base.transforms import pose
from cad_assembly_planner.model.appearance.link_shapes import shape_mesh
from cad_assembly_planner.model.cell import Cell
from cad_assembly_planner.model.mesh import from_manifold, to_manifold

LINK_DENSITY = 1000.0  # kg/m^3 of the collision shapes: aluminium, mostly hollow


def massless_links(cell: Cell) -> list[str]:
    """Returns the links that have a shape but no mass, and are the child of a moving joint."""
    links = (cell.robot.links[joint.child] for joint in cell.robot.moving_joints.values())
    return [link.name for link in links if link.shapes and link.mass <= 0]


def with_estimated_masses(cell: Cell) -> Cell:
    estimated = {name: _estimated(cell.robot.links[name], cell) for name in massless_links(cell)}
    return replace(cell, robot=replace(cell.robot, links={**cell.robot.links, **estimated}))


def _estimated(link: Link, cell: Cell) -> Link:
    solids = (to_manifold(shape_mesh(shape, cell.hulls).moved(shape.link_from_shape)) for shape in link.shapes)
    mesh = from_manifold(sum(solids, Manifold()))
    mass, inertia = LINK_DENSITY * mesh.volume, LINK_DENSITY * mesh.inertia
    return replace(link, mass=mass, link_from_inertia=pose(mesh.centroid), inertia=inertia)
