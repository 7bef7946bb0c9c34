"""The ways to screw a part to the base: into tapped holes, into heat-set inserts, or with nuts."""

from collections.abc import Sequence
from typing import NamedTuple

from manifold3d import Manifold

from benchmarks.standard_products.draft import BASE, Site
from benchmarks.standard_products.screws import COUNTERSUNK, SOCKET_CAP, Screw, random_screw
from benchmarks.standard_products.shapes import FAR, chamfered_hexagon, hexagon, rod, turned
from benchmarks.standard_products.standards import INSERTS, NUTS, WASHERS, Insert
from benchmarks.standard_products.threads import PLAIN_DRAWINGS

SMALL_SIZES = ("M2", "M2.5", "M3", "M4", "#6-32", "#10-24")
WASHER_NAMES = ("ISO 7089 {}", "washer {}", "DIN 125 A {}")
NUT_NAMES = ("ISO 4032 {}", "DIN 934 {}", "hex nut {}")
INSERT_NAMES = ("heat-set insert {}", "{} brass threaded insert")

Place = tuple[float, float, float]


class Clamped(NamedTuple):
    """A part that lies on the base, and where its screws go."""

    part: int
    thickness: float
    places: Sequence[Place]


def small_screw(site: Site) -> Screw:
    """Returns a screw for a module that is about something else."""
    return random_screw(site.random, site.random.choice(PLAIN_DRAWINGS), SMALL_SIZES)


def into_tapped_holes(site: Site, screw: Screw, clamped: Clamped) -> None:
    seat = _seat(site, screw, clamped)
    length = screw.standard_length(seat + max(4, site.random.uniform(1, 1.5) * screw.thread.diameter))
    bottom = seat - length - 2
    is_through = bottom < 2 - site.thickness or (not screw.drawing.is_helical and site.chance(0.25))
    hole = screw.drawing.hole(screw.thread, -site.thickness - 1 if is_through else bottom, 1)
    for place, part in zip(clamped.places, _add_screws(site, screw, clamped, seat, length), strict=True):
        site.cut(BASE, hole.translate(place))
        join_thread(site, screw, part, BASE)


def into_inserts(site: Site, screw: Screw, clamped: Clamped) -> None:
    insert = INSERTS[screw.thread.size]
    seat = _seat(site, screw, clamped)
    length = screw.standard_length(seat + 0.6 * insert.length)
    is_knurled = site.chance()
    solid = (_knurled(insert) if is_knurled else _stepped(insert)) - screw.drawing.hole(screw.thread, -FAR, 1)
    name = site.random.choice(INSERT_NAMES).format(screw.thread.size)
    for place, part in zip(clamped.places, _add_screws(site, screw, clamped, seat, length), strict=True):
        site.cut(BASE, rod(insert.hole, min(-insert.length, seat - length) - 1.5, 1).translate(place))
        bush = site.add(name, solid.translate(place))
        site.join(bush, BASE, "heat_set", "knurled insert" if is_knurled else "stepped insert", overlaps=True)
        site.rest(bush, clamped.part)
        join_thread(site, screw, part, bush, "insert, ")


def into_nuts(site: Site, screw: Screw, clamped: Clamped, *, is_trapped: bool) -> None:
    size = screw.thread.size
    nut = NUTS[size]
    # A thinner washer would leave the nut neither on the base nor clear of it.
    has_washer = not is_trapped and WASHERS[size].width > 1.5
    back = -site.thickness
    top = back + (nut.height + 0.5 if is_trapped else -WASHERS[size].width if has_washer else 0)
    bottom = top - nut.height
    seat = _seat(site, screw, clamped)
    length = screw.standard_length(seat - bottom + screw.thread.pitch)
    solid = chamfered_hexagon(nut.width, bottom, top) - screw.drawing.hole(screw.thread, bottom - 1, top + 1)
    name = site.random.choice(NUT_NAMES).format(size)
    for place, bolt in zip(clamped.places, _add_screws(site, screw, clamped, seat, length), strict=True):
        site.cut(BASE, rod(screw.thread.clearance_hole, back - 1, 1).translate(place))
        site.join(bolt, BASE, "slide", "clearance hole")
        part = site.add(name, solid.translate(place))
        join_thread(site, screw, bolt, part, "nut, ")
        if is_trapped:
            site.cut(BASE, hexagon(nut.width + 0.3, back - 1, top).translate(place))
            site.join(part, BASE, "slide", "nut trap")
        elif has_washer:
            washer = _add_washer(site, size, bolt, place, top)
            site.rest(washer, BASE)
            site.rest(washer, part)
        else:
            site.rest(part, BASE)


def join_thread(site: Site, screw: Screw, male: int, female: int, prefix: str = "") -> None:
    drawing = screw.drawing
    overlaps = drawing.overlaps(screw.thread)
    site.join(male, female, "thread", prefix + drawing.name, drawing.size(screw.thread), overlaps=overlaps)


def _seat(site: Site, screw: Screw, clamped: Clamped) -> float:
    """Returns the height of the heads: in counterbores, on washers, or on the clamped part itself."""
    size = screw.thread.size
    if screw.style is SOCKET_CAP and clamped.thickness >= screw.head.height + 2.5 and site.chance():
        return clamped.thickness - screw.head.height - 0.5
    # On a washer, a thinned shank would touch nothing of the clamped part.
    is_full_width = screw.drawing.male(screw.thread) == screw.thread.diameter
    if size in WASHERS and screw.style is not COUNTERSUNK and is_full_width and site.chance():
        return clamped.thickness + WASHERS[size].width
    return clamped.thickness


def _add_screws(site: Site, screw: Screw, clamped: Clamped, seat: float, length: float) -> list[int]:
    solid = screw.solid(seat, length)
    hole = screw.clearance_hole(seat)
    drawn = "countersink" if screw.style is COUNTERSUNK else "clearance hole"
    if seat < clamped.thickness:
        hole += rod(screw.head.width + 1, seat)
        drawn = "counterbore"
    parts = []
    for place in clamped.places:
        part = site.add(screw.name(length), solid.translate(place))
        site.cut(clamped.part, hole.translate(place))
        site.join(part, clamped.part, "slide", drawn)
        if seat > clamped.thickness:
            site.rest(_add_washer(site, screw.thread.size, part, place, clamped.thickness), clamped.part)
        parts.append(part)
    return parts


def _add_washer(site: Site, size: str, screw: int, place: Place, bottom: float) -> int:
    ring = WASHERS[size]
    solid = rod(ring.outside, bottom, bottom + ring.width) - rod(ring.bore)
    # Washers of one size share a name.
    name = WASHER_NAMES[list(WASHERS).index(size) % len(WASHER_NAMES)].format(size)
    washer = site.add(name, solid.translate(place))
    site.join(screw, washer, "slide", "washer")
    return washer


def _stepped(insert: Insert) -> Manifold:
    pilot = insert.hole - 0.1
    bands = ((pilot, 1, 0.8), (insert.outside, 0.8, 0.5), (pilot, 0.5, 0.3), (insert.outside, 0.3, 0))
    return turned([(diameter, -depth * insert.length) for diameter, *depths in bands for depth in depths])


def _knurled(insert: Insert) -> Manifold:
    groove = Manifold.cylinder(FAR, 0.3, 0.3, 4, center=True).translate((insert.outside / 2, 0, 0))
    solid = _stepped(insert)
    for angle in range(0, 360, 20):
        solid -= groove.rotate((0, 0, angle))
    return solid
