"""The least-squares fits of a calibration. Each returns its estimate, and the residual of each measurement."""

import math

import numpy as np

from assembly_base.errors import InputError
from assembly_base.transforms import GRAVITY, Array, apply, axis_rotation, pose

LEAST_TURN = 0.15  # about the radians by which the tool's orientations must spread in every direction
LEAST_SPREAD = 0.01  # m by which points must spread


def fit_tip(world_from_tool: Array) -> tuple[Array, Array]:
    """Finds the point p of the tool that touched one unknown point c in every pose:  R p + t = c."""
    rotations, origins = world_from_tool[:, :3, :3], world_from_tool[:, :3, 3]
    turns = (rotations - rotations.mean(axis=0)).reshape(-1, 3)
    if len(origins) < 4 or np.linalg.svd(turns, compute_uv=False)[-1] < LEAST_TURN * math.sqrt(len(origins)):
        raise InputError("touch the point in at least 4 poses, tilted by 20 degrees or more to different sides.")
    tip = np.linalg.lstsq(turns, (origins.mean(axis=0) - origins).ravel(), rcond=None)[0]
    touched = rotations @ tip + origins
    return tip, np.linalg.norm(touched - touched.mean(axis=0), axis=1)


def fit_load(world_from_sensor: Array, wrenches: Array) -> tuple[tuple[float, Array], Array]:
    """Finds the tool's mass m and its centre c. With g in the sensor's frame, f = m g + f0 and t = c x m g + t0."""
    gravity = -GRAVITY * world_from_sensor[:, 2, :3]
    gravity, wrenches = gravity - gravity.mean(axis=0), wrenches - wrenches.mean(axis=0)
    if len(gravity) < 4 or np.linalg.svd(gravity, compute_uv=False)[1] < LEAST_TURN * GRAVITY * math.sqrt(len(gravity)):
        raise InputError("read the sensor in at least 4 poses, tilted by 30 degrees or more to different sides.")
    mass = float((gravity * wrenches[:, :3]).sum() / (gravity**2).sum())
    if mass <= 0:
        raise InputError("these forces give no mass above zero. Give raw readings, in the frame of the `force_sensor`.")
    levers = np.vstack([np.cross(np.eye(3), mass * down).T for down in gravity])
    centre = np.linalg.lstsq(levers, wrenches[:, 3:].ravel(), rcond=None)[0]
    return (mass, centre), np.linalg.norm(wrenches[:, :3] - mass * gravity, axis=1)


def fit_rigid(points: Array, targets: Array) -> tuple[Array, Array]:
    """Finds the rigid motion that takes the points to their targets, by Kabsch's method."""
    here, there = points - points.mean(axis=0), targets - targets.mean(axis=0)
    if len(points) < 3 or np.linalg.svd(there, compute_uv=False)[1] < LEAST_SPREAD:
        raise InputError("touch at least 3 points that lie well off one line.")
    left, _, right = np.linalg.svd(there.T @ here)
    return _with_residuals(left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right, points, targets, np.ones(3))


def fit_on_table(points: Array, targets: Array) -> tuple[Array, Array]:
    """Finds the same for something that lies on the table, which can only slide and turn about the vertical."""
    here, there = (points - points.mean(axis=0))[:, :2], (targets - targets.mean(axis=0))[:, :2]
    if len(points) < 3 or np.linalg.norm(here) < LEAST_SPREAD:
        raise InputError("touch at least 3 points that lie well apart.")
    products = here.T @ there
    turn = axis_rotation((0, 0, 1), math.atan2(products[0, 1] - products[1, 0], np.trace(products)))
    return _with_residuals(turn, points, targets, np.array([1, 1, 0]))


def _with_residuals(rotation: Array, points: Array, targets: Array, free: Array) -> tuple[Array, Array]:
    motion = pose(free * (targets.mean(axis=0) - rotation @ points.mean(axis=0)), rotation)
    return motion, np.linalg.norm(apply(motion, points) - targets, axis=1)
