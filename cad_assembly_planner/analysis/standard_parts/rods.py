"""Tells screws from pins and shafts, and finds a screw's thread, head and drive."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from cad_assembly_planner.analysis.standard_parts.designations import is_named_left_hand, millimetres, named_thread
from cad_assembly_planner.analysis.standard_parts.outline import Outline
from cad_assembly_planner.geometry.features.radial_rays import between, corner_count, helix_pitch
from cad_assembly_planner.model.standards.fastener import Fastener
from cad_assembly_planner.model.standards.thread_size import INCH, METRIC, UNC, UNF, ThreadSize

HEAD_RATIOS = (1.3, 3.1)  # of a head's radius to that of a shank, which may be drawn at its minor diameter
# Of the head's width to the nominal diameter. They tell an M4 from an M5 that is drawn at its minor diameter.
HEAD_WIDTHS = {"cap": (1.48, 1.92), "hex": (1.48, 1.86), "pan": (1.6, 2.05), "countersunk": (1.78, 2.28)}
MINOR_COST, INCH_COST, WORST_FIT = 0.015, 0.004, 0.06  # as shares of the diameter
LONGEST_HEAD = 1.75  # diameters of the shank as it is drawn
LONGEST_PIN, LONGEST_SET_SCREW = 20, 6  # diameters
DEEPEST_SOCKET = 0.85  # of the length of a set screw
WIDEST_PLAIN_RECESS = 0.0061  # m of shank radius; a round recess in a larger part is no simplified drive


def rod(outline: Outline, named: str | None) -> Fastener | None:
    """Returns the screw or pin that a solid round part is, or None for any other, such as a stepped shaft."""
    widest = outline.outer.max(axis=1)
    is_head_below = np.flatnonzero(widest > 0.9 * widest.max()).mean() < len(widest) / 2 - 1
    if is_head_below if _has_head(outline) else _recess_depth(outline.flipped()) > _recess_depth(outline):
        outline = outline.flipped()
    shank = _shank_radius(outline)
    heights, radii = outline.corners
    is_headed = outline.radius > 1.2 * shank
    shoulder = float(heights[radii > 1.18 * shank].min()) if is_headed else outline.ends[1]
    cone = outline.heights[(outline.heights < shoulder) & (outline.outer.min(axis=1) > 1.1 * shank)]
    if is_headed and len(cone):  # a countersunk head may have no vertex between its shank and its rim
        shoulder = float(heights[heights < cone.min()].max())
    drive, across_flats = _drive(outline, shoulder)
    if named != "screw" and not _has_plain_shank(outline, shank, shoulder):
        return None
    if named is None and not is_headed and drive and (outline.inner.max(axis=1) > 0).mean() > DEEPEST_SOCKET:
        return None  # a hub, whose bore is shaped for its shaft
    is_slender = outline.length >= 2 * shank
    found = Fastener("pin", outline.axis.point, outline.axis.direction, shank, outline.radius, outline.ends, shoulder)
    if named == "screw" or (named != "pin" and is_slender and _is_screw_shaped(found, drive)):
        return _screw(
            outline, replace(found, kind="screw", drive=drive, across_flats=across_flats, is_named=named == "screw")
        )
    if not is_slender or (named != "pin" and not is_headed and outline.length > 2 * LONGEST_PIN * shank):
        return None
    size = f"Ø{millimetres(2 * shank)}x{millimetres(outline.length)}"
    return replace(found, size=size, head="plain" * is_headed, is_named=named == "pin")


def _is_screw_shaped(rod: Fastener, drive: str) -> bool:
    """A long rod with a socket in its end is a shaft, and a large one with a round recess is a cap."""
    head, length = rod.ends[1] - rod.shoulder, rod.ends[1] - rod.ends[0]
    is_in_proportion = head <= 2 * LONGEST_HEAD * rod.radius if head else length <= 2 * LONGEST_SET_SCREW * rod.radius
    return bool(drive) and is_in_proportion and not (drive == "recess" and rod.radius > WIDEST_PLAIN_RECESS)


def _has_head(outline: Outline) -> bool:
    widest = outline.outer.max(axis=1)
    return bool(widest.max() > 1.2 * np.percentile(widest, 25))


def _shank_radius(outline: Outline) -> float:
    """The largest radius in the quarter above the tip, which is the crest of a modelled thread."""
    slices = len(outline.heights)
    measured = outline.outer[slices // 16 : slices // 3].max(axis=1)
    return outline.true_radius(float(np.percentile(measured, 90)))


def _has_plain_shank(outline: Outline, shank: float, shoulder: float) -> bool:
    """Whether one diameter runs from the tip to the head, if there is a head, and that is in proportion."""
    rows = outline.outer[(outline.heights < shoulder) & (outline.heights > outline.ends[0] + shank)]
    if len(rows) and (np.percentile(rows.max(axis=1), 10) < 0.76 * shank or np.percentile(rows, 20) < 0.7 * shank):
        return False
    if shoulder == outline.ends[1]:
        is_threaded = _modelled_pitch(outline, shank, shoulder) is not None
        return is_threaded or bool(np.percentile(outline.outer, 20) > 0.93 * shank)
    head, last = outline.ends[1] - shoulder, outline.outer[-max(len(outline.heights) // 8, 1) :].max()
    is_short = head < 0.65 * outline.length
    return bool(HEAD_RATIOS[0] < outline.radius / shank < HEAD_RATIOS[1] and is_short and last > 1.1 * shank)


def _recess_depth(outline: Outline) -> float:
    solid = np.flatnonzero(outline.inner.max(axis=1) == 0)
    return outline.ends[1] - float(outline.heights[solid[-1]]) if len(solid) else 0.0


def _drive(outline: Outline, shoulder: float) -> tuple[str, float]:
    """Returns the kind of drive and its width across flats, or nothing for a plain head."""
    top, axis, probe = outline.ends[1], outline.axis, outline.solid.probe
    if shoulder < top and corner_count(head := axis.outer_radii(probe, between(shoulder, top, 1))[0]) == 6:
        return "hex", 2 * float(head.min())
    recess = axis.inner_radii(probe, np.array([top - 0.2 * outline.radius]))[0]
    if recess.min() == 0:
        return "", 0.0
    if not np.isfinite(recess).all():
        return "slot", 0.0
    if recess.min() > 0.95 * recess.max():
        return "recess" if shoulder < top else "", 0.0  # in a plain rod, that is a centre hole
    lobes = int(np.abs(np.fft.rfft(recess))[1:].argmax()) + 1
    six_lobed = "torx" if recess.min() < 0.79 * recess.max() else "hex socket"
    return {2: "slot", 4: "cross"}.get(lobes, six_lobed), 2 * float(recess.min())


def _screw(outline: Outline, screw: Fastener) -> Fastener:
    head = _head(outline, screw)
    thread = _thread(outline, screw, head)
    length = outline.length if head in ("countersunk", "set") else screw.shoulder - outline.ends[0]
    if thread is None:
        return replace(screw, head=head, size=f"Ø{millimetres(2 * screw.radius)}x{millimetres(length)}")
    inches = Fraction(round(16 * length / INCH), 16)
    size = f"{thread.name}x{millimetres(length)}" if thread.is_metric else f"{thread.name} x {inches}"
    return replace(screw, head=head, thread=thread, size=size + " LH" * (thread.pitch < 0))


def _head(outline: Outline, screw: Fastener) -> str:
    if screw.shoulder == outline.ends[1]:
        return "set"
    if screw.drive == "hex":
        return "hex"
    rows = outline.axis.outer_radii(outline.solid.probe, between(screw.shoulder, outline.ends[1], 5)).max(axis=1)
    if rows[0] < 0.85 * rows[3]:
        return "countersunk"
    if outline.ends[1] - screw.shoulder > 0.9 * outline.radius:
        return "cap"
    return "button" if screw.drive in ("hex socket", "torx") and rows[3] < 0.9 * rows[0] else "pan"


def _thread(outline: Outline, screw: Fastener, head: str) -> ThreadSize | None:
    drawn, name = 2 * screw.radius, outline.solid.name
    width = 2 * outline.radius * (0.866 if head == "hex" else 1)
    low, high = HEAD_WIDTHS.get("pan" if head == "button" else head, (0, np.inf))
    pitch = _modelled_pitch(outline, screw.radius, screw.shoulder)

    def misfit(size: ThreadSize) -> float:
        minors = (abs(drawn / minor - 1) + MINOR_COST for minor in size.minors if pitch is None)
        ratio = width / size.diameter
        off_head = min(max(low / ratio - 1, ratio / high - 1, 0) / 2, WORST_FIT / 2)
        return min([abs(drawn / size.diameter - 1), *minors]) + off_head + INCH_COST * (not size.is_metric)

    size = named_thread(name)
    if size is None or not 0.95 * size.minors[0] < drawn < 1.1 * size.diameter:
        size = min((*METRIC, *UNC), key=misfit)
        if misfit(size) > WORST_FIT:
            return None
    if pitch and abs(abs(pitch) / size.pitch - 1) > 0.06:
        fine = (each for each in UNF if each.diameter == size.diameter and abs(abs(pitch) / each.pitch - 1) < 0.06)
        size = next(fine, replace(size, pitch=round(abs(pitch) / 5e-5) * 5e-5))
    return size.left_handed() if (pitch < 0 if pitch else is_named_left_hand(name)) else size


def _modelled_pitch(outline: Outline, shank: float, shoulder: float) -> float | None:
    start = outline.ends[0] + 0.4 * shank
    end = min(shoulder - 0.3 * shank, start + 4 * shank)
    if end - start < 0.5 * shank:
        return None
    heights = between(start, end, 96)
    return helix_pitch(outline.axis.outer_radii(outline.solid.probe, heights), heights)
