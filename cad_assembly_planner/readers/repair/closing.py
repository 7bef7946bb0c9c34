"""Turns a file's triangles into a closed solid."""

import numpy as np
from manifold3d import Manifold

from assembly_base.errors import InputError
from assembly_base.graphs import component_labels
from cad_assembly_planner.model.mesh import Mesh, from_manifold, to_manifold
from cad_assembly_planner.readers.repair.holes import bridged, patched, stitched
from cad_assembly_planner.readers.repair.shells import (
    edge_signs,
    inverted,
    is_manifold,
    open_edges,
    position_numbers,
    shells,
    split_at_contacts,
    welded,
    with_voids,
)
from cad_assembly_planner.readers.repair.wrapping import intersects_itself, wrapped

WELD_SHARE = 1e-6  # of the diagonal: the rounding of a float32
MAX_PATCH_SHARE = 0.35  # of the surface; beyond this a patch would be a guess
MAX_ONE_SIDEDNESS = 0.4  # |sum of area * normal| / area, which is 0 for a solid and 1 for a flat sheet
MIN_RELATIVE_VOLUME = 1e-9  # volume / diagonal^3
MERGING_DIGITS = 8  # of a metre; other programs take closer vertices for one
LEAST_NUDGE = 1e-7  # m


class NoSolidError(InputError):
    """A body is only a surface, or has no thickness."""


def close_mesh(mesh: Mesh, source: str) -> tuple[Mesh, list[str]]:
    """The mesh as a closed solid whose faces point out, and the repairs that changed its surface."""
    repairs, guessed = [], False
    given = mesh = welded(mesh)
    if len(mesh.faces) and len(open_edges(mesh)):
        given, turned = _oriented(_without_duplicates(welded(mesh, WELD_SHARE * mesh.diagonal)))
        area = given.areas.sum()
        if is_sheet(given):
            raise NoSolidError(f"{source}: much of the surface is missing. Export the part again, as a closed solid.")
        mesh, cracks = stitched(given)
        mesh, bands = bridged(mesh)
        mesh, holes = patched(mesh)
        holes += bands
        guessed = mesh.areas.sum() > area * (1 + MAX_PATCH_SHARE)
        repairs += [f"turned {turned} face(s) the right way out"] * bool(turned)
        repairs += [f"stitched {cracks} crack(s)"] * bool(cracks)
        repairs += [f"closed {holes} hole(s)"] * bool(holes)
    if has_volume(mesh) and mesh.volume < 0:
        mesh = inverted(mesh)
        repairs.append("turned it the right way out")
    if guessed:
        mesh, repairs = _wrapped(given, "its open surface")
    elif has_volume(mesh) and intersects_itself(mesh):
        mesh, repair = _untangled(mesh)
        repairs += repair
    if not has_volume(mesh):
        raise NoSolidError(f"{source}: the mesh encloses no volume. Export the part as a closed solid.")
    return mesh, repairs


def is_sheet(mesh: Mesh) -> bool:
    return bool(np.linalg.norm(mesh.areas @ mesh.normals) > MAX_ONE_SIDEDNESS * mesh.areas.sum())


def has_volume(mesh: Mesh) -> bool:
    return len(mesh.faces) > 0 and abs(mesh.volume) > MIN_RELATIVE_VOLUME * mesh.diagonal**3


def separate_solids(closed: Mesh) -> list[Mesh]:
    """The pieces that share no vertex, each with its voids."""
    solids = list(with_voids([shell for shell in shells(closed) if has_volume(shell)]).values())
    return [solid if solid.volume > 0 else inverted(solid) for solid in solids] if len(solids) > 1 else [closed]


def storable(mesh: Mesh) -> Mesh:
    """Returns a closed mesh, in metres, that stays a 2-manifold when it is saved as STL.

    STL readers merge vertices by position. Vertices that would merge are moved apart, by a few times the rounding of a
    float32.
    """
    if not len(mesh.faces) or is_manifold(Mesh(mesh.vertices, _stored_numbers(mesh)[mesh.faces])):
        return mesh
    mesh = mesh if is_manifold(mesh) else split_at_contacts(mesh)
    mesh = mesh if is_manifold(mesh) else from_manifold(to_manifold(mesh))
    random, nudge = np.random.default_rng(0), max(LEAST_NUDGE, WELD_SHARE * float(np.abs(mesh.vertices).max()))
    while (crowded := np.bincount(numbers := _stored_numbers(mesh))[numbers] > 1).any():
        shifts = nudge * crowded[:, None] * random.uniform(-1, 1, mesh.vertices.shape)
        mesh = Mesh(mesh.vertices + shifts, mesh.faces)
    return mesh


def _stored_numbers(mesh: Mesh) -> np.ndarray:
    return position_numbers(np.round(mesh.vertices.astype(np.float32).astype(float), MERGING_DIGITS))


def _untangled(mesh: Mesh) -> tuple[Mesh, list[str]]:
    """Removes self-intersections. Overlapping shells are united exactly, and one that crosses itself is wrapped."""
    solids = separate_solids(split_at_contacts(mesh))
    if len(solids) > 1 and not any(map(intersects_itself, solids)):
        union = from_manifold(sum(map(to_manifold, solids), Manifold()))
        return union, [f"united {len(solids)} shells that overlap or face different ways"]
    return _wrapped(mesh, "its self-intersecting surface")


def _wrapped(mesh: Mesh, what: str) -> tuple[Mesh, list[str]]:
    solid, cell = wrapped(mesh)
    return solid, [f"wrapped {what} in a new one, which may be off by {cell / mesh.diagonal:.1%} of its size"]


def _without_duplicates(mesh: Mesh) -> Mesh:
    lowest_first = (mesh.faces.argmin(axis=1)[:, None] + np.arange(3)) % 3
    return Mesh(mesh.vertices, np.unique(np.take_along_axis(mesh.faces, lowest_first, axis=1), axis=0))


def _oriented(mesh: Mesh) -> tuple[Mesh, int]:
    """Flips the faces that disagree with most of their shell. In the graph, node f is face f, and f + n its reverse."""
    if not len(mesh.faces):
        return mesh, 0
    count, keys, directions = len(mesh.faces), mesh.edge_keys, edge_signs(mesh)
    order = np.argsort(keys, kind="stable")
    _, starts, uses = np.unique(keys[order], return_index=True, return_counts=True)
    first, second = order[starts[uses == 2]], order[starts[uses == 2] + 1]
    links = np.column_stack([first // 3, second // 3 + count * (directions[first] == directions[second])])
    labels = component_labels(2 * count, np.vstack([links, (links + count) % (2 * count)]))
    votes = np.bincount(labels[:count], mesh.areas, 2 * count) + np.arange(2 * count) * 1e-12 * mesh.areas.mean()
    turn = votes[labels[count:]] > votes[labels[:count]]
    return Mesh(mesh.vertices, np.where(turn[:, None], mesh.faces[:, ::-1], mesh.faces)), int(turn.sum())
