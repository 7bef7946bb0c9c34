"""Brakes all joints together."""

import numpy as np

from assembly_base.transforms import Array


def braked(velocities: Array, changes: Array) -> Array:
    """Returns the velocities after one cycle of braking, in which none changes by more than `changes`.

    All fall by the same share, so the arm keeps its direction. It stops as soon as if each joint braked by itself.
    """
    cycles = float(np.max(np.abs(velocities) / changes, initial=0.0))
    return velocities * (1 - 1 / cycles) if cycles > 1 else np.zeros(len(velocities))
