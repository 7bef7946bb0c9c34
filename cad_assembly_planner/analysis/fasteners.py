"""Recognises screws, nuts, washers, inserts and pins by their own shape and name, regardless of their holes."""

import re
from collections.abc import Mapping

import numpy as np

from assembly_base.parallel import parallel_map
from cad_assembly_planner.analysis.names import kind_named
from cad_assembly_planner.geometry.features.revolution import Profile, profile
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.model.fastener import Fastener

NAMES = {
    "nut": r"\w*nuts?|\w*mutter|écrou|tuerca|porca|dado|гайка|\w*螺母|\w*ナット|너트",
    "washer": r"washers?|\w*scheibe|rondelle|arandela|arruela|шайба|\w*垫圈",
    "insert": r"inserts?|heatset|\w*einsatz",
    "screw": r"\w*screws?|bolts?|[sbf]hcs|\w*schraube|vis|tornillo|parafuso|vite|винт|болт|\w*螺[钉丝栓]|\w*ねじ|볼트",
    "pin": r"pins?|dowels?|\w*stift|goupille|штифт",
}
SCREW_SIZE = re.compile(r"(?<![a-z])m\d+([.,_]\d)?\s*[x×*]\s*\d", re.IGNORECASE)  # noqa: RUF001
LEAST_SYMMETRY = 0.95
LARGEST_RADIUS = 0.025  # m, of the head of an M24
HEAD_RATIOS = (1.3, 2.8)  # of a head's radius to its shank's
HEXAGON = (0.84, 0.9)  # width across flats divided by width across corners


def find_fasteners(solids: Mapping[str, Solid]) -> dict[str, Fastener]:
    found = list(parallel_map(_fastener, list(solids.values())))
    return {name: fastener for name, fastener in zip(solids, found, strict=True) if fastener}


def _fastener(solid: Solid) -> Fastener | None:
    shape = profile(solid.mesh)
    if shape.symmetry < LEAST_SYMMETRY or shape.radius > LARGEST_RADIUS:
        return None
    named = kind_named(solid.name, NAMES) or ("screw" if SCREW_SIZE.search(solid.name) else None)
    reach = shape.axis * solid.mesh.diagonal
    if not solid.manifold.ray_cast(shape.centre - reach, shape.centre + reach):
        kind = named if named in ("nut", "washer", "insert") else _ring_kind(shape)
        return Fastener(kind, shape.centre, shape.axis, float(shape.radii.min())) if kind else None
    share = (shape.heights - shape.heights.min()) / shape.length
    ends = [float(shape.radii[near].max(initial=0)) for near in (share < 0.25, share > 0.75)]
    shank, axis = min(ends), shape.axis * (1 if ends[1] > ends[0] else -1)
    kind = _rod_kind(shape, share if ends[1] > ends[0] else 1 - share, shank)
    kind = named if named == "screw" or (named == "pin" and kind != "screw") else kind
    return Fastener(kind, shape.centre, axis, shank) if kind else None


def _ring_kind(shape: Profile) -> str | None:
    bore = shape.radii.min()
    if _is_hexagon(shape, shape.radii > 1.3 * bore) and shape.length < 2.2 * shape.radius and shape.radius < 3 * bore:
        return "nut"
    is_round = np.percentile(shape.radii[shape.outward > 0.9], 10) if (shape.outward > 0.9).any() else 0
    is_flat = shape.length < 0.35 * shape.radius and 1.4 * bore < shape.radius < 3.5 * bore
    return "washer" if is_flat and is_round > 0.95 * shape.radius else None


def _rod_kind(shape: Profile, share: np.ndarray, shank: float) -> str | None:
    """Tells a screw from a pin, whose head has no drive. `share` runs from 0 at the tip to 1 at the head."""
    is_head = shape.radii > 1.15 * shank
    if shape.length < 2 * shank or not (wall := shape.outward > 0.9).any():
        return None
    if not is_head.any():
        return "pin" if np.percentile(shape.radii[wall], 20) > 0.95 * shank and shape.length < 40 * shank else None
    if not HEAD_RATIOS[0] < shape.radius / shank < HEAD_RATIOS[1] or share[is_head].min() < 0.4:
        return None
    has_recess = ((share > share[is_head].min()) & (shape.outward < -0.3)).sum() > 8
    return "screw" if has_recess or _is_hexagon(shape, is_head) else "pin"


def _is_hexagon(shape: Profile, chosen: np.ndarray) -> bool:
    wall = chosen & (shape.outward > 0.8) & (np.abs(shape.lean) < 0.05)
    flats = (shape.radii * shape.outward)[wall]
    return len(flats) > 30 and HEXAGON[0] < np.median(flats) / shape.radius < HEXAGON[1] + 0.03
