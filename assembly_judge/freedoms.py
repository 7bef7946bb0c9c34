"""Finds the motions that a joint's faces leave free, and which of those the whole product still leaves free.

A small motion is a twist: the shift v of a joint's middle c, and a turn w. A face at p with the normal n stops it if
n·v + ((p - c) x n)·w is not zero. Turns are multiplied by the joint's radius, so that all six numbers are lengths.
"""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from assembly_base.transforms import Array, basis_around, pose
from assembly_judge.faces import Faces

FACET_LEVER = 0.2  # of the radius; a facet of a round face has a shorter lever than this about its axis
SLACK = 0.03  # a motion that strains the product's joints by less than this share of itself is free


@dataclass(frozen=True, eq=False)
class Freedom:
    """The orthonormal rows of `stopped` and `free` together span all twists of a joint."""

    centre: Array
    radius: float
    stopped: Array
    free: Array

    @classmethod
    def of(cls, faces: Faces, fallback: Array) -> "Freedom":
        """A joint with no faces stops nothing, and is measured at the `fallback` points."""
        points, normals = faces.points[faces.locates], faces.normals[faces.locates]
        extent = points if len(points) else fallback
        centre = (extent.min(axis=0) + extent.max(axis=0)) / 2
        radius = max(float(np.linalg.norm(extent - centre, axis=1).max()), 1e-3)
        rows = np.hstack([normals, np.cross(points - centre, normals) / radius])
        patches = faces.patches[faces.locates]
        weighted = rows / np.sqrt(np.bincount(patches)[patches])[:, None]
        axes, rank = np.linalg.eigh(weighted.T @ weighted)[1].T[::-1], _rank(rows)
        return cls(centre, radius, axes[:rank], axes[rank:])


def pure_shifts(twists: Array) -> Array:
    """Returns orthonormal directions along which these twists can shift without turning."""
    if not len(twists):
        return np.zeros((0, 3))
    mixes, turning, _ = np.linalg.svd(twists[:, 3:])
    return (mixes.T @ twists)[int((turning > SLACK).sum()) :, :3]


def is_pivot(twists: Array) -> bool:
    """Whether these twists turn about a fixed axis or point, and cannot shift across it."""
    if len(shifts := pure_shifts(twists)) == len(twists):
        return False
    axis = _turn(twists)[3:]
    return bool((np.linalg.norm(np.cross(shifts, axis), axis=1) < 0.5 * np.linalg.norm(axis)).all())


def pivot_frame(freedom: Freedom) -> Array | None:
    """Returns a frame whose z is the one axis about which a joint is free to turn, if it has one."""
    if len(freedom.free) - len(pure_shifts(freedom.free)) != 1 or not is_pivot(freedom.free):
        return None
    twist = _turn(freedom.free)
    turn = twist[3:] / freedom.radius
    point = freedom.centre + np.cross(turn, twist[:3]) / (turn @ turn)
    return pose(point, basis_around(turn / np.linalg.norm(turn)))


def left_free(
    joints: Sequence[tuple[Hashable, Hashable, Freedom]], stages: Sequence[Collection[Hashable]]
) -> list[Array]:
    """Returns, for each joint between two bodies, the twists that no other joint of the product stops either.

    Each joint is made onto one of the `stages`. That counts as rigid, since its own joints answer for its freedom.
    """
    if not joints:
        return []
    bodies = list(dict.fromkeys(body for *pair, _ in joints for body in pair))
    frames = {body: _frame([freedom for *pair, freedom in joints if body in pair]) for body in bodies}
    relative = []
    for a, b, freedom in joints:
        relative.append(rows := np.zeros((6, 6 * len(bodies))))
        for body, sign in ((a, 1), (b, -1)):
            rows[:, 6 * bodies.index(body) :][:, :6] = sign * _at_joint(*frames[body], freedom)
    strain = np.vstack([freedom.stopped @ rows for (*_, freedom), rows in zip(joints, relative, strict=True)])
    values, vectors = np.linalg.eigh(strain.T @ strain)
    free = vectors[:, values < SLACK**2]
    moves, found = [rows @ free for rows in relative], []
    for (*_, freedom), own, stage in zip(joints, moves, stages, strict=True):
        inner = [move for (a, b, _), move in zip(joints, moves, strict=True) if a in stage and b in stage]
        if inner and np.linalg.norm(freedom.free @ own) > 5 * SLACK:
            values, vectors = np.linalg.eigh(np.vstack(inner).T @ np.vstack(inner))
            own = own @ vectors[:, values < SLACK**2]
        axes, sizes, _ = np.linalg.svd(freedom.free @ own, full_matrices=False)
        found.append(axes[:, sizes > 5 * SLACK].T @ freedom.free)
    return found


def _rank(rows: Array) -> int:
    """Counts by the longest remainder and not by a mean, so that a few small faces count as much as a large one."""
    for rank in range(6):
        lengths = np.linalg.norm(rows, axis=1)
        if lengths.max(initial=0) < FACET_LEVER:
            return rank
        longest = rows[lengths.argmax()] / lengths.max()
        rows = rows - np.outer(rows @ longest, longest)
    return 6


def _turn(twists: Array) -> Array:
    """Returns the mix of these twists that turns most."""
    return np.linalg.svd(twists[:, 3:])[0][:, 0] @ twists


def _frame(freedoms: Sequence[Freedom]) -> tuple[Array, float]:
    centre = np.mean([freedom.centre for freedom in freedoms], axis=0)
    return centre, max(float(np.linalg.norm(each.centre - centre)) + each.radius for each in freedoms)


def _at_joint(centre: Array, radius: float, freedom: Freedom) -> Array:
    """Maps a body's twist, about its own centre and at its own radius, to the same motion at a joint."""
    matrix = np.eye(6)
    matrix[:3, 3:] = np.cross(np.eye(3), freedom.centre - centre).T / radius
    matrix[3:, 3:] *= freedom.radius / radius
    return matrix
