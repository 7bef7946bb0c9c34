"""Gives each link of a cell the coloured meshes with which it is drawn."""

from collections.abc import Iterator

import numpy as np

from assembly_base.robot import Link, Shape
from assembly_report.drawing.outlines import joined_meshes
from cad_assembly_planner.model.appearance import colours
from cad_assembly_planner.model.appearance.link_shapes import shape_mesh
from cad_assembly_planner.model.appearance.link_visuals import coloured_pieces
from cad_assembly_planner.model.cell import Cell
from cad_assembly_planner.model.mesh import Mesh

Look = tuple[Mesh, colours.Colour]


def link_looks(cell: Cell) -> dict[str, list[Look]]:
    """Returns one mesh for each colour of each link that has a shape, in the link's frame."""
    fixed, looks = cell.fixed_links, {}
    for link in cell.robot.links.values():
        by_colour: dict[colours.Colour, list[Mesh]] = {}
        for mesh, colour in _pieces(link, cell):
            by_colour.setdefault(colour or (colours.FIXED if link.name in fixed else colours.ROBOT), []).append(mesh)
        if by_colour:
            looks[link.name] = [(joined_meshes(meshes), colour) for colour, meshes in by_colour.items()]
    return looks


def _pieces(link: Link, cell: Cell) -> Iterator[tuple[Mesh, colours.Colour | None]]:
    """A link with no visuals, or with one whose mesh is missing, shows its collision shapes."""
    is_whole = link.visuals and all(shape.kind != "mesh" or shape.filename in cell.visuals for shape in link.visuals)
    for shape in link.visuals if is_whole else link.shapes:
        if not (is_whole and shape.kind == "mesh"):
            yield shape_mesh(shape, cell.hulls).moved(shape.link_from_shape), _colour(shape)
            continue
        for mesh, colour in coloured_pieces(cell.visuals[shape.filename]):
            faces = mesh.faces[:, ::-1] if np.prod(shape.size) < 0 else mesh.faces  # a mirrored mesh is inside out
            yield Mesh(mesh.vertices * shape.size, faces).moved(shape.link_from_shape), colour or _colour(shape)


def _colour(shape: Shape) -> colours.Colour | None:
    if not shape.colour:
        return None
    red, green, blue = (round(255 * min(max(share, 0), 1)) for share in shape.colour)
    return red, green, blue
