"""Determines a file's unit of length and its up axis."""

import math
from collections.abc import Collection, Iterable
from pathlib import Path

import numpy as np

from assembly_base.errors import InputError
from assembly_base.transforms import pose, rpy_rotation
from cad_assembly_planner.model.mesh import Mesh

MM = 1e-3
METRES = {"mm": MM, "cm": 1e-2, "m": 1.0, "inch": 0.0254}
UPRIGHT = {
    "x": pose(rotation=rpy_rotation((0, -math.pi / 2, 0))),
    "y": pose(rotation=rpy_rotation((math.pi / 2, 0, 0))),
    "z": pose(),
}
# A unit is plausible if it puts the assembly's longest side in this range, in metres. Rarer units get a narrower one.
PLAUSIBLE = {"mm": (0.01, 2.0), "cm": (0.01, 0.5), "m": (0.01, 2.0), "inch": (0.01, 0.5)}
POSSIBLE = (1e-4, 100.0)


def settle_units(
    source: Path, placed: Iterable[Mesh], units: str | None, usual: Collection[str] = ()
) -> tuple[float, list[str]]:
    """Returns the metres per unit of the file, and a note if that was inferred. The `usual` units are preferred."""
    bounds = [mesh.bounds for mesh in placed if len(mesh.faces)]
    if not bounds and units is not None:
        return METRES[units], []
    size = float(np.ptp(np.vstack(bounds), axis=0).max()) if bounds else 0.0
    if units is not None:
        if not POSSIBLE[0] <= size * METRES[units] <= POSSIBLE[1]:
            raise InputError(
                f"{source}: at {size:.4g} {units} long, the assembly is outside the limits of 0.1 mm to 100 m. "
                "Check the units."
            )
        return METRES[units], []
    fitting = [name for name, (least, most) in PLAUSIBLE.items() if least <= size * METRES[name] <= most]
    fitting = [name for name in fitting if name in usual] or fitting
    if len(fitting) != 1:
        could = f"which could be {' or '.join(fitting)}" if fitting else "which suits no usual unit"
        raise InputError(f"{source}: the assembly is {size:.4g} units long, {could}. Give --units {'|'.join(METRES)}.")
    metres = METRES[fitting[0]]
    return metres, [f"Assumed {fitting[0]}, which makes it {size * metres * 1000:.0f} mm long. --units sets another."]
