"""Recognises the standard parts that have a hole: nuts, standoffs, inserts, washers and shims."""

from dataclasses import replace

import numpy as np

from cad_assembly_planner.analysis.standard_parts.designations import millimetres, named_thread
from cad_assembly_planner.analysis.standard_parts.outline import Outline
from cad_assembly_planner.geometry.features.cylindrical_faces import cylindrical_faces
from cad_assembly_planner.geometry.features.radial_rays import Axis, corner_count
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.model.standards.fastener import Fastener
from cad_assembly_planner.model.standards.thread_size import METRIC, UNC, ThreadSize

TALLEST_NUT = 1.4  # nominal diameters, with a nylon ring
LARGEST_NUT = 0.06  # m along the diagonal, for one that is known by its name alone
NUT_WIDTHS = (1.48, 2.02)  # across flats, in nominal diameters


def ring(outline: Outline, named: str | None) -> Fastener | None:
    bore = outline.true_radius(float(np.percentile(outline.inner.min(axis=1), 5)))
    middle = outline.outer[len(outline.outer) // 2]
    has_flats = corner_count(middle) == 6 and outline.radius < 3 * bore
    is_flat = outline.length < 0.4 * outline.radius and 1.3 * bore < outline.radius < 3.5 * bore
    if named in ("nut", "standoff", "insert", "washer", "shim"):
        kind = named
    elif has_flats or (corner_count(middle) == 4 and outline.radius < 3.6 * bore and outline.length < 2 * bore):
        kind = "nut"
    elif is_flat and outline.roundness > 0.95 and np.ptp(outline.inner[8:-8]) < 0.1 * bore:
        kind = "washer"
    else:
        return None
    axis = outline.axis
    found = Fastener(kind, axis.point, axis.direction, bore, outline.radius, outline.ends, outline.ends[1])
    found = replace(found, is_named=kind == named)
    if has_flats or corner_count(middle):
        found = replace(found, drive="hex", across_flats=2 * float(middle.min()))
    if kind in ("washer", "shim"):
        fitting = (size for size in (*METRIC, *UNC) if 0.99 <= 2 * bore / size.diameter <= 1.12 + 1e-4 / size.diameter)
        return replace(found, size=next((size.name for size in fitting), f"Ø{millimetres(2 * bore)}"))
    thread = _female_thread(
        outline.solid.name, 2 * bore, 2 * float(middle.min()) if has_flats else None, outline.length < 2.5 * bore
    )
    size = thread.name if thread else f"Ø{millimetres(2 * bore)}"
    if kind == "standoff" or (
        named != kind and outline.length > TALLEST_NUT * (thread.diameter if thread else 2 * bore)
    ):
        return replace(found, kind="standoff", size=f"{size}x{millimetres(outline.length)}", thread=thread)
    return replace(found, size=size, thread=thread) if thread or named == kind else None


def odd_nut(solid: Solid) -> Fastener | None:
    """Returns a nut of another shape, such as a T-nut or a wing nut, about its largest hole."""
    bores = (
        [face for face in cylindrical_faces(solid.mesh) if face.is_bore] if solid.mesh.diagonal < LARGEST_NUT else []
    )
    if not bores:
        return None
    bore = max(bores, key=lambda face: face.radius * face.length)
    outline = Outline(solid, Axis(bore.point + bore.direction * bore.length / 2, bore.direction))
    thread = _female_thread(solid.name, 2 * bore.radius, None, False)
    size = thread.name if thread else f"Ø{millimetres(2 * bore.radius)}"
    place = (outline.axis.point, bore.direction, bore.radius, outline.radius, outline.ends, outline.ends[1])
    return Fastener("nut", *place, size, thread, is_named=True)


def _female_thread(name: str, bore: float, across_flats: float | None, is_short: bool) -> ThreadSize | None:
    """A female thread is drawn at its minor diameter, its nominal one, or in between."""

    def misfit(size: ThreadSize) -> float:
        drawn = min(abs(bore / each - 1) for each in (size.diameter, *size.minors, size.diameter - size.pitch))
        ratio = across_flats / size.diameter if across_flats else NUT_WIDTHS[0]
        widest = NUT_WIDTHS[1] if size.diameter < 0.004 and is_short else 1.8
        return drawn + max(NUT_WIDTHS[0] / ratio - 1, ratio / widest - 1, 0) / 2 + 0.01 * (not size.is_metric)

    fitting = [size for size in (*METRIC, *UNC) if 0.97 * size.minors[0] <= bore <= 1.04 * size.diameter]
    named = named_thread(name)
    if named and 0.9 * named.minors[0] <= bore <= 1.15 * named.diameter:
        return named
    return min(fitting, key=misfit, default=None)
