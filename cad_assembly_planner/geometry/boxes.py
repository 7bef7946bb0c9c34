"""Tests many pairs of oriented boxes for overlap at once."""

from itertools import product

import numpy as np

from assembly_base.transforms import Array

SIGNS = np.array(list(product((-1, 1), repeat=3)))


def boxes_meet(a_from_b: Array, a_centres: Array, a_halves: Array, b_centres: Array, b_halves: Array) -> np.ndarray:
    """Returns False where a face of either box separates the pair. Centres and half extents are in each box's frame."""
    rotations = a_from_b[:, :3, :3]
    spread, (a_halves, b_halves, b_centres) = np.abs(rotations), np.broadcast_arrays(a_halves, b_halves, b_centres)
    apart = np.einsum("nij,nj->ni", rotations, b_centres) + a_from_b[:, :3, 3] - a_centres
    along_a = np.abs(apart) <= a_halves + np.einsum("nij,nj->ni", spread, b_halves)
    along_b = np.abs(np.einsum("nij,ni->nj", rotations, apart)) <= b_halves + np.einsum("nij,ni->nj", spread, a_halves)
    return np.asarray((along_a & along_b).all(axis=1))


def inverses(poses: Array) -> Array:
    inverted = np.zeros_like(poses)
    inverted[:, :3, :3], inverted[:, 3, 3] = poses[:, :3, :3].swapaxes(1, 2), 1
    inverted[:, :3, 3] = -np.einsum("nji,nj->ni", poses[:, :3, :3], poses[:, :3, 3])
    return inverted


def corners(centre: Array, half: Array) -> Array:
    """Returns a box's corners as the columns of a 4x8 matrix of homogeneous coordinates."""
    return np.vstack(((centre + SIGNS * half).T, np.ones(8)))


def overlap_from_above(a: Array, b: Array) -> bool:
    """Whether two upright boxes, each given as [low, high], overlap in x and y."""
    return bool(((a[0] < b[1]) & (b[0] < a[1]))[:2].all())
