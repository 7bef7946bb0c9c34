"""Writes the nests and the workpiece's fixture as printable solids."""

from collections.abc import Mapping

import numpy as np
from manifold3d import Manifold

from assembly_base.files import json_text, safe_name
from assembly_base.transforms import Array
from cad_assembly_planner.geometry.solid import bounds_of
from cad_assembly_planner.model.mesh import from_manifold, stl_bytes
from cad_assembly_planner.model.plan import Plan
from cad_assembly_planner.tooling.nests import Nest, nests_of


def nest_files(plan: Plan) -> dict[str, bytes]:
    """Returns an STL for each nest, in millimetres with its underside at z = 0, and their places in layout.json."""
    files, layout = {}, list[dict[str, object]]()
    for number, nest in enumerate(nests_of(plan) if plan.robots else (), 1):
        solid, parts = nest.solid, list(nest.poses)
        if solid.is_empty():
            continue
        origin, name = nest_origin(nest), nest_name(number, nest)
        layout.append({"file": name.removeprefix("nests/"), "parts": parts, "position": origin.round(6).tolist()})
        files[name] = _stl(nest.vice.body if nest.vice else solid, origin)
        if vice := nest.vice:
            jaw, cylinder = (name.replace(".stl", f"_{piece}.stl") for piece in ("jaw", "cylinder"))
            files |= {jaw: _stl(vice.jaw, origin), cylinder: _stl(vice.cylinder, origin)}
            pieces = {"jaw": jaw.removeprefix("nests/"), "cylinder": cylinder.removeprefix("nests/")}
            layout[-1]["vice"] = pieces | {"force": vice.force}
    for tool, post in plan.robots.cell.posts.items() if plan.robots else ():
        origin, name = _origin(post), f"{safe_name(tool)}_holder.stl"
        files[f"nests/{name}"] = _stl(post, origin)
        layout.append({"file": name, "parts": [], "position": origin.round(6).tolist()})
    return files | ({"nests/layout.json": json_text({"version": 1, "nests": layout}).encode()} if layout else {})


def _stl(solid: Manifold, origin: Array) -> bytes:
    return stl_bytes(from_manifold(solid.translate(-origin)).scaled(1000))


def nest_name(number: int, nest: Nest) -> str:
    return f"nests/{number}_{safe_name(next(iter(nest.poses)))}.stl"


def nest_origin(nest: Nest) -> Array:
    """Returns the middle of the nest's underside, in the cell's frame."""
    return _origin(nest.solid)


def _origin(solid: Manifold) -> Array:
    low, high = bounds_of(solid)
    return np.array([*(low + high)[:2] / 2, low[2]])


def nest_solid(plan: Plan, nest: Mapping[str, Array]) -> Manifold:
    """Returns the solid of one of the plan's nests, in the cell's frame."""
    return next(own.solid for own in nests_of(plan) if own.poses is nest)
