"""Modules in which a flat part lies on the base: screwed, bolted, dowelled, sealed or loose."""

from benchmarks.standard_products.draft import BASE, Site
from benchmarks.standard_products.fastening import Clamped, into_inserts, into_nuts, into_tapped_holes, small_screw
from benchmarks.standard_products.product import fit_size
from benchmarks.standard_products.screws import Screw, random_screw
from benchmarks.standard_products.shapes import box, rod, torus
from benchmarks.standard_products.standards import DOWEL_LENGTHS, INSERTS, NUTS
from benchmarks.standard_products.threads import (
    ALL_DRAWINGS,
    BOTH_MINOR,
    MINOR_SCREW,
    PLAIN_DRAWINGS,
    RIGHT_HELIX,
    Drawing,
)


def screwed_cover(site: Site, drawing: Drawing | None = None) -> None:
    screw = random_screw(site.random, drawing or site.random.choice(ALL_DRAWINGS))
    into_tapped_holes(site, screw, _cover(site, screw))


def cover_on_inserts(site: Site) -> None:
    screw = random_screw(site.random, site.random.choice(PLAIN_DRAWINGS), INSERTS)
    into_inserts(site, screw, _cover(site, screw))


def bolted_cover(site: Site, *, is_trapped: bool = False) -> None:
    drawing = site.random.choice((*PLAIN_DRAWINGS, RIGHT_HELIX))
    # Drawn at its minor diameter, a larger bolt would be over 0.6 mm from the wall of its clearance hole.
    screw = random_screw(site.random, drawing, ("M3",) if drawing in (BOTH_MINOR, MINOR_SCREW) else NUTS)
    into_nuts(site, screw, _cover(site, screw), is_trapped=is_trapped)


def dowelled_block(site: Site) -> None:
    diameter = site.random.choice(list(DOWEL_LENGTHS))
    length = site.random.choice(DOWEL_LENGTHS[diameter])
    is_deeper_in_base = site.chance(0.7)
    deep = round(site.random.uniform(0.6, 0.68) * length + 0.5)
    bottom = -deep if is_deeper_in_base else deep - length
    top = bottom + length
    height = top + site.length(3, 5)
    block = site.add(("locating block", "bracket"), box(site.length(42, 52), site.length(18, 30), 0, height))
    site.rest(block, BASE)
    name = site.random.choice((f"ISO 8734 {diameter}x{length} dowel", f"dowel pin {diameter}m6x{length}"))
    hole = rod(diameter, bottom - 1, top + 1 if site.chance() else height + 1)
    offset = site.length(12, 16)
    tight, loose = (BASE, block) if is_deeper_in_base else (block, BASE)
    for place in ((-offset, 0, 0), (offset, 0, 0)):
        dowel = site.add(name, rod(diameter, bottom, top, chamfer=0.1 * diameter).translate(place))
        site.cut(BASE, hole.translate(place))
        site.cut(block, hole.translate(place))
        site.join(dowel, tight, "press", "dowel, deep end", fit_size(diameter))
        site.join(dowel, loose, "slide", "dowel, shallow end", fit_size(diameter))
    if site.tilt or site.chance():
        into_tapped_holes(site, small_screw(site), Clamped(block, height, [(0, 0, 0)]))


def sealed_lid(site: Site) -> None:
    inside = site.random.choice((14, 16, 18, 20, 22))
    section = site.random.choice((1.5, 2, 2.5))
    # Most modellers leave the ring round, so that it runs into the lid.
    is_uncompressed = site.chance(0.7)
    depth = 0.78 * section if is_uncompressed else section
    groove = rod(inside + 2.6 * section, -depth, 1) - rod(inside)
    site.cut(BASE, groove + rod(inside - 4, -site.length(5, 10), 1))
    ring = site.add(f"O-ring {inside}x{section:g}", torus(inside, section, section / 2 - depth))
    screw = small_screw(site)
    thickness = screw.least_grip + site.length(0, 3)
    offset = inside / 2 + 1.3 * section + 6
    lid = site.add(("lid", "end cap"), rod(2 * offset + 13, 0, thickness))
    drawn = "O-ring, uncompressed" if is_uncompressed else "O-ring, touching"
    site.join(ring, BASE, "flexible", drawn)
    site.join(ring, lid, "flexible", drawn, overlaps=is_uncompressed)
    site.rest(lid, BASE)
    into_tapped_holes(site, screw, Clamped(lid, thickness, [(-offset, 0, 0), (offset, 0, 0)]))


def loose_stack(site: Site) -> None:
    below = BASE
    level = 0.0
    width = site.length(34, 46)
    for name in ("pad", "spacer block", "weight")[: site.random.randint(1, 3)]:
        top = level + site.length(3, 10)
        part = site.add(name, rod(width, level, top) if site.chance() else box(width, 0.7 * width, level, top))
        site.rest(part, below)
        below = part
        level = top
        width -= site.length(4, 10)


def _cover(site: Site, screw: Screw) -> Clamped:
    thickness = screw.least_grip + site.length(0, 5)
    margin = 1.2 * screw.thread.diameter + 2
    x = site.length(margin, 28 - margin)
    y = site.length(margin, 28 - margin) if screw.thread.diameter < 5 and site.chance(0.3) else 0
    places = sorted({(-x, -y, 0), (-x, y, 0), (x, -y, 0), (x, y, 0)})
    solid = box(2 * (x + margin), 2 * (y + margin), 0, thickness)
    part = site.add(("cover", "clamp plate", "strap", "mounting plate"), solid)
    site.rest(part, BASE)
    return Clamped(part, thickness, places)
