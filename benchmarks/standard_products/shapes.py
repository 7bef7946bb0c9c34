"""Plain solids about the z axis, in mm."""

import math
from collections.abc import Sequence

import numpy as np
from manifold3d import CrossSection, Manifold, Mesh64

SIDES = 32  # the same for all, so that a shaft and a bore of one diameter do not overlap
HELIX_SIDES = 24
FAR = 99.0  # beyond any part of a module


def box(width: float, depth: float, bottom: float, top: float) -> Manifold:
    return Manifold.cube((width, depth, top - bottom)).translate((-width / 2, -depth / 2, bottom))


def turned(outline: Sequence[tuple[float, float]]) -> Manifold:
    """Revolves an outline of (diameter, z), given from the bottom up."""
    points = [(0, outline[0][1]), *((diameter / 2, z) for diameter, z in outline), (0, outline[-1][1])]
    return Manifold.revolve(CrossSection([points]), SIDES)


def rod(diameter: float, bottom: float = -FAR, top: float = FAR, chamfer: float = 0) -> Manifold:
    if not chamfer:
        return turned([(diameter, bottom), (diameter, top)])
    end = diameter - 2 * chamfer
    return turned([(end, bottom), (diameter, bottom + chamfer), (diameter, top - chamfer), (end, top)])


def hexagon(across_flats: float, bottom: float, top: float) -> Manifold:
    radius = across_flats / math.sqrt(3)
    return Manifold.cylinder(top - bottom, radius, radius, 6).translate((0, 0, bottom))


def chamfered_hexagon(across_flats: float, bottom: float, top: float) -> Manifold:
    """A nut's or a bolt head's outside, with its corners turned off at 30 degrees."""
    face = 0.95 * across_flats
    wide = 1.2 * across_flats
    rise = (wide - face) / 2 * math.tan(math.radians(30))
    blank = turned([(face, bottom), (wide, bottom + rise), (wide, top - rise), (face, top)])
    return hexagon(across_flats, bottom - 1, top + 1) ^ blank


def torus(inside: float, section: float, z: float) -> Manifold:
    return Manifold.revolve(CrossSection.circle(section / 2, 16).translate(((inside + section) / 2, z)), 2 * SIDES)


def helical_rod(diameter: float, pitch: float, bottom: float, top: float) -> Manifold:
    """A right-hand thread of the basic ISO profile. All have one phase at z = 0, so a screw matches its hole."""
    first_turn = math.floor(bottom / pitch) - 2
    rows = 4 * (math.ceil(top / pitch) + 2 - first_turn)
    row, column = np.divmod(np.arange(rows * HELIX_SIDES), HELIX_SIDES)
    # Four helices bound the crest, a flank, the root and the other flank.
    radius = diameter / 2 - pitch * np.array([0, 0, 0.5413, 0.5413])[row % 4]
    z = pitch * (first_turn + row // 4 + np.array([0, 2, 7, 11])[row % 4] / 16 + column / HELIX_SIDES)
    angle = 2 * np.pi * column / HELIX_SIDES
    points = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), z])

    def vertex(row: int, column: int) -> int:
        return (row + 4 * (column // HELIX_SIDES)) * HELIX_SIDES + column % HELIX_SIDES

    triangles = []
    for r, c in np.ndindex(rows - 5, HELIX_SIDES):
        triangles.append((vertex(r, c), vertex(r, c + 1), vertex(r + 1, c + 1)))
        triangles.append((vertex(r, c), vertex(r + 1, c + 1), vertex(r + 1, c)))
    # Each ragged end is closed by a fan to the axis, and then cut off.
    edges = {(each[n], each[n - 2]) for each in triangles for n in range(3)}
    middle = (bottom + top) / 2
    triangles += [(b, a, len(points) + int(z[a] > middle)) for a, b in sorted(edges) if (b, a) not in edges]
    centres = [(0, 0, z.min() + pitch / 2), (0, 0, z.max() - 1.5 * pitch)]
    mesh = Mesh64(np.vstack([points, centres]), np.array(triangles, dtype=np.uint64))
    return Manifold(mesh) ^ box(FAR, FAR, bottom, top)
