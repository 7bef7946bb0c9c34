"""Finds the contact points and normals between fitted parts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import fcl
import numpy as np

from assembly_base.graphs import component_labels
from assembly_base.parallel import parallel_map
from assembly_base.progress import Progress, silent
from assembly_base.transforms import Array, all_three, unit
from cad_assembly_planner.geometry.solid import Solid, bounds_of, overlap_thickness
from cad_assembly_planner.model.tolerances import CONTACT_GAP, LOOSE_GAP

SAMPLES = 3000  # over the faces near the other part
RAYS = 250  # from each side
FACING_COSINE = -0.7  # between the normals of two faces in contact
CONTACT_SHARE = 0.03  # share of the smaller part's diagonal; a wider gap is not a contact
DEPTH_PER_THICKNESS = 3.0  # a cube is this many times as deep as its mean thickness, and a flatter overlap less


@dataclass(frozen=True, eq=False)
class Contact:
    """The normals point out of `a`, into `b`. A `loose` contact bridges a gap too wide to be a fit."""

    a: str
    b: str
    points: Array
    normals: Array
    loose: bool = False


KnownContacts = dict[tuple[Solid, Solid], Contact | None]
Found = tuple[Array, Array] | None  # points and their normals


def find_contacts(
    solids: Mapping[str, Solid],
    progress: Progress = silent,
    known: KnownContacts | None = None,
    fused: Sequence[Sequence[str]] = (),
) -> list[Contact]:
    """Returns all contacts, but for those inside a `fused` group. `known` caches the results for the next call."""
    members, known = list(solids.values()), {} if known is None else known
    number = {name: index for index, name in enumerate(solids)}
    inside = [[number[name] for name in group if name in number] for group in fused]
    bonds = [(group[0], index) for group in inside for index in group]
    unit = component_labels(len(members), np.array(bonds, np.int64).reshape(-1, 2))
    pairs = {(i, j): (members[i], members[j]) for i, j in near_pairs(members, CONTACT_GAP) if unit[i] != unit[j]}
    new = [pair for pair in pairs.values() if pair not in known]
    for done, contact in enumerate(parallel_map(_touching, new)):
        progress("Finding contacts", done, len(new))
        known[new[done]] = contact
    contacts = {indices: contact for indices, pair in pairs.items() if (contact := known[pair])}
    islands = component_labels(len(members), np.array([*contacts, *bonds], np.int64).reshape(-1, 2))
    for i, j in near_pairs(members, LOOSE_GAP):
        if islands[i] != islands[j] and (contact := _contact(members[i], members[j], LOOSE_GAP, loose=True)):
            contacts[i, j] = contact
    return list(contacts.values())


def near_pairs(solids: Sequence[Solid], gap: float) -> Iterator[tuple[int, int]]:
    lows, highs = np.array([solid.mesh.bounds for solid in solids]).transpose(1, 0, 2)
    for i in range(len(solids)):
        near = ((lows[i + 1 :] <= highs[i] + gap) & (highs[i + 1 :] >= lows[i] - gap)).all(axis=1)
        yield from ((i, i + 1 + int(j)) for j in near.nonzero()[0])


def _touching(pair: tuple[Solid, Solid]) -> Contact | None:
    return _contact(*pair, min(CONTACT_GAP, CONTACT_SHARE * min(solid.mesh.diagonal for solid in pair)))


def _contact(a: Solid, b: Solid, gap: float, loose: bool = False) -> Contact | None:
    found = _facing_each_other(a, b, gap, gap) or _sunk(a, b, gap) or _nearest(a, b, gap)
    return found and Contact(a.name, b.name, *found, loose)


def _facing_each_other(a: Solid, b: Solid, gap: float, depth: float) -> Found:
    (points, normals), (more, opposed) = _facing(a, b, gap, depth), _facing(b, a, gap, depth)
    return (np.vstack([points, more]), np.vstack([normals, -opposed])) if len(points) + len(more) else None


def _sunk(a: Solid, b: Solid, gap: float) -> Found:
    """Finds the faces of a part that is sunk in the other by more than the gap. It rests on them as if it touched."""
    depth = DEPTH_PER_THICKNESS * overlap_thickness(a.manifold, b.manifold)
    return _facing_each_other(a, b, 0.0, depth) if depth > gap else None


def _facing(a: Solid, b: Solid, gap: float, depth: float) -> tuple[Array, Array]:
    """Returns points and normals of `a` that face `b`, up to `gap` in front or, in an overlap, `depth` behind."""
    low, high = b.mesh.bounds[0] - gap, b.mesh.bounds[1] + gap
    near = all_three((a.mesh.face_bounds[1] >= low) & (a.mesh.face_bounds[0] <= high))
    if not near.any():
        return np.zeros((0, 3)), np.zeros((0, 3))
    points, normals = a.mesh.sample(SAMPLES, near)
    inside = np.flatnonzero(all_three((points >= low) & (points <= high)))[:RAYS]
    points, normals = points[inside], normals[inside]
    faces = b.probe.meets(points - depth * normals, normals, depth + gap, FACING_COSINE)
    return points[faces], normals[faces]


def _nearest(a: Solid, b: Solid, gap: float) -> Found:
    """Finds a contact that is too small for the samples, from the closest points of the two parts."""
    if a.manifold.min_gap(b.manifold, gap) >= gap:
        return None
    result = fcl.DistanceResult()
    objects = [fcl.CollisionObject(solid.model(solid.erosion)) for solid in (a, b)]
    if fcl.distance(*objects, fcl.DistanceRequest(enable_nearest_points=True), result) > 0:
        start, end = result.nearest_points
        return np.array([start]), unit(end - start)[None]
    shared = bounds_of(a.manifold ^ b.manifold)
    middle = shared.mean(axis=0) if np.isfinite(shared).all() else a.centroid
    return middle[None], unit(b.centroid - a.centroid + (0, 0, 1e-9))[None]
