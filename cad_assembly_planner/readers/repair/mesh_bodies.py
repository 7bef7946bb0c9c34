"""Splits a mesh into its bodies. Parts that touch share corners, and must not be welded together."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from assembly_base.graphs import groups_of
from cad_assembly_planner.model.assembly import MAX_PARTS
from cad_assembly_planner.model.mesh import Mesh
from cad_assembly_planner.readers.repair.closing import WELD_SHARE, has_volume, is_sheet
from cad_assembly_planner.readers.repair.shells import (
    combined,
    open_edges,
    shells,
    split_at_contacts,
    welded,
    with_faces,
)

CRACK_SHARE = 0.002  # of the diagonal; the widest crack between loose faces of one body

Group = tuple[str, Mesh]  # triangles under a name, which may be empty


def bodies_in(groups: Sequence[Group]) -> list[Group]:
    """The shells of each group. Open ones are joined across groups, since some programs write a group for each face."""
    closed: list[Group] = []
    loose: list[Group] = []
    for name, mesh in (group for group in groups if len(group[1].faces)):
        indexed = with_faces(mesh.vertices, mesh.faces)
        joined = welded(mesh) if len(open_edges(indexed)) else indexed
        for shell in shells(split_at_contacts(joined)) if len(joined.faces) else ():
            (loose if len(open_edges(shell)) else closed).append((name, shell))
    return closed + _joined_open_shells(loose) if loose else closed


def _joined_open_shells(loose: list[Group]) -> list[Group]:
    whole = combined([shell for _, shell in loose])
    joined = welded(whole, WELD_SHARE * whole.diagonal)
    if not len(joined.faces):
        return []
    names = {face.tobytes(): name for name, shell in loose for face in _rounded(shell, whole)}
    return [
        (Counter(names.get(face.tobytes(), "") for face in _rounded(body, whole)).most_common(1)[0][0], body)
        for body in _across_cracks(shells(split_at_contacts(joined)), CRACK_SHARE * whole.diagonal)
    ]


def _rounded(mesh: Mesh, whole: Mesh) -> np.ndarray:
    """Each face's corners as the weld sees them."""
    return np.round(mesh.triangles / (WELD_SHARE * whole.diagonal)).astype(np.int64)


def _across_cracks(pieces: list[Mesh], crack: float) -> list[Mesh]:
    """Joins each loose sheet to the open pieces that lie within `crack` of it."""
    if len(pieces) > MAX_PARTS:
        return [combined(pieces)]
    is_open = np.array([len(open_edges(piece)) > 0 for piece in pieces])
    sheets = is_open & [is_sheet(piece) or not has_volume(piece) for piece in pieces]
    lows, highs = np.array([piece.bounds for piece in pieces]).transpose(1, 0, 2)
    near = ((lows[:, None] <= highs + crack) & (highs[:, None] >= lows - crack)).all(axis=2)
    links = [(a, b) for a, b in np.argwhere(near & sheets[:, None] & is_open).tolist()]
    return [combined([pieces[index] for index in group]) for group in groups_of(range(len(pieces)), links)]
