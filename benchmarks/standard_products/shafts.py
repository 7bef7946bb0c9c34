"""Modules about one axis: bearings, keyed hubs, set screws, bushes and pins."""

from manifold3d import Manifold

from benchmarks.standard_products import standards
from benchmarks.standard_products.draft import BASE, Site
from benchmarks.standard_products.fastening import Clamped, into_tapped_holes, small_screw
from benchmarks.standard_products.product import fit_size
from benchmarks.standard_products.shapes import FAR, box, hexagon, rod, turned
from benchmarks.standard_products.standards import BEARING_FLANGES, BEARINGS, CIRCLIPS, KEYS, THREADS, Circlip
from benchmarks.standard_products.threads import MINOR_HOLE, NOMINAL, TAP_DRILL

HUB_NAMES = ("hub", "pulley", "wheel", "cam")


def shaft_in_bearing(site: Site) -> None:
    code = site.random.choice(list(BEARINGS))
    bore, outside, width = BEARINGS[code]
    bearing, face = _add_bearing(site, code)
    solid = rod(bore, -width - site.length(0, 4), site.length(16, 30), chamfer=0.4) + rod(bore + 2, face, face + 3)
    site.join(site.add(("shaft", "spindle"), solid), bearing, "slide", "bearing bore", fit_size(bore))
    if code not in BEARING_FLANGES and site.chance():
        screw = small_screw(site)
        offset = outside / 2 + 6
        solid = box(2 * offset + 13, outside + 6, 0, screw.least_grip) - rod(outside - 3)
        retainer = site.add("retainer plate", solid)
        site.rest(retainer, BASE)
        site.rest(retainer, bearing)
        into_tapped_holes(site, screw, Clamped(retainer, screw.least_grip, [(-offset, 0, 0), (offset, 0, 0)]))


def keyed_hub(site: Site) -> None:
    code = site.random.choice([code for code, ring in BEARINGS.items() if ring.bore in KEYS])
    diameter, _, width = BEARINGS[code]
    key = KEYS[diameter]
    clip = CIRCLIPS[diameter]
    length = site.random.choice((8, 10, 12, 14))
    bottom = site.length(3, 6)
    top = bottom + length + 5
    bearing, _ = _add_bearing(site, code)

    floor = diameter / 2 - key.shaft_depth
    groove = rod(FAR, top, top + clip.groove_width) - rod(clip.groove_diameter)
    blank = rod(diameter, -width - 2, top + 4, chamfer=0.5) + rod(diameter + 3, 0, bottom)
    shaft = site.add(("shaft", "drive shaft"), blank - groove - _key(key.side, length, floor, FAR, bottom + 2.5))
    site.join(shaft, bearing, "slide", "bearing bore", fit_size(diameter))

    keyway = box(diameter / 2 + key.hub_depth, key.side, 0, FAR).translate((diameter / 4 + key.hub_depth / 2, 0, 0))
    blank = rod(diameter + 10, bottom, top) + rod(site.length(28, 46), bottom, bottom + 6)
    hub = site.add(HUB_NAMES, blank - rod(diameter) - keyway)
    site.join(hub, shaft, "slide", "keyed hub", fit_size(diameter))

    size = f"{key.side}x{key.side}x{length}"
    solid = _key(key.side, length, floor, floor + key.side, bottom + 2.5)
    part = site.add((f"DIN 6885 A {size}", f"parallel key {size}"), solid)
    site.join(part, shaft, "press", "key in shaft")
    site.join(part, hub, "slide", "key in hub")

    # Libraries draw the ring as it is sold, which is smaller than its groove.
    is_free = site.chance()
    solid = _circlip(clip, clip.free_bore if is_free else clip.groove_diameter).translate((0, 0, top))
    ring = site.add((f"DIN 471 {diameter}x{clip.thickness:g}", f"circlip {diameter} mm"), solid)
    site.join(ring, shaft, "retaining_ring", "circlip, as sold" if is_free else "circlip, seated", overlaps=is_free)
    site.rest(ring, hub)


def hub_with_set_screw(site: Site) -> None:
    diameter = site.random.choice((6, 8, 10, 12))
    sizes = [size for size in standards.SET_SCREW_KEYS if THREADS[size].diameter <= 0.55 * diameter]
    thread = THREADS[site.random.choice(sizes)]
    drawing = site.random.choice((NOMINAL, TAP_DRILL, MINOR_HOLE))
    length = site.random.choice([each for each in (5, 6, 8, 10) if each > thread.diameter])
    bottom = site.length(3, 8)
    top = bottom + thread.diameter + site.length(6, 9)
    flat = 0.4 * diameter

    depth = site.length(9, 13)
    site.cut(BASE, rod(diameter - _interference(site), -depth, 1))
    milled = box(FAR, FAR, bottom + 1.5, FAR).translate((flat + FAR / 2, 0, 0))
    shaft = site.add(("post", "axle"), rod(diameter, -depth, top + 4, chamfer=0.5) - milled)
    site.join(shaft, BASE, "press", "drawn interference", fit_size(diameter), overlaps=True)

    def radial(solid: Manifold) -> Manifold:
        return solid.rotate((0, 90, 0)).translate((0, 0, (bottom + top) / 2))

    blank = rod(2 * (flat + length + site.length(-0.5, 1.5)), bottom, top)
    hub = site.add(HUB_NAMES, blank - rod(diameter) - radial(drawing.hole(thread, 0, FAR)))
    site.join(hub, shaft, "slide", "hub with set screw", fit_size(diameter))

    point = standards.SET_SCREW_POINTS[thread.size]
    end = flat + length
    blank = turned([(point, flat), (thread.diameter, flat + (thread.diameter - point) / 2), (thread.diameter, end)])
    solid = blank - hexagon(standards.SET_SCREW_KEYS[thread.size], end - 0.6 * thread.diameter, FAR)
    screw = site.add((f"ISO 4026 {thread.size}x{length}", f"grub screw {thread.size}x{length}"), radial(solid))
    site.join(screw, hub, "thread", f"set screw, {drawing.name}", thread.size, overlaps=drawing.overlaps(thread))
    site.join(screw, shaft, "rest", "set screw's point")


def pin_in_bush(site: Site) -> None:
    diameter = site.random.choice((5, 6, 8, 10, 12))
    outside = diameter + site.random.choice((4, 6))
    length = site.random.choice((8, 10, 12))
    flange = site.random.choice((0, 2))
    site.cut(BASE, rod(outside - _interference(site), -length, 1) + rod(diameter + 3.2, -site.thickness - 1, 0))
    blank = rod(outside, -length, flange, chamfer=0.2)
    if flange:
        blank += rod(outside + 4, 0, flange)
    bush = site.add((f"bush {diameter}x{outside}x{length}", "bronze bushing"), blank - rod(diameter + _clearance(site)))
    site.join(bush, BASE, "press", "drawn interference", fit_size(outside), overlaps=True)
    # Its head is narrow enough to stay clear of the base.
    head = rod(outside - 3.2 + 2 * flange, flange, flange + 4)
    pin = site.add(("plunger", "guide pin"), rod(diameter, -length, flange + 1, chamfer=0.4) + head)
    site.join(pin, bush, "slide", "drawn clearance", fit_size(diameter))


def lever_on_pin(site: Site) -> None:
    diameter = site.random.choice((3, 4, 5, 6, 8, 10))
    thickness = site.length(4, 8)
    depth = site.length(8, 13)
    site.cut(BASE, rod(diameter + _clearance(site), -depth - 2, 1))
    blank = (rod(diameter + 10, 0, thickness) + rod(8, 0, thickness).translate((site.length(16, 24), 0, 0))).hull()
    lever = site.add(("lever", "link"), blank - rod(diameter + _clearance(site)))
    solid = rod(diameter, -depth, thickness + 1, chamfer=0.3) + rod(diameter + 4, thickness, thickness + 3)
    pin = site.add(("pivot pin", "pin"), solid)
    site.rest(lever, BASE)
    for part in (BASE, lever):
        site.join(pin, part, "slide", "drawn clearance", fit_size(diameter))


def _interference(site: Site) -> float:
    return round(site.random.uniform(0.02, 0.1), 2)


def _clearance(site: Site) -> float:
    return round(site.random.uniform(0.1, 0.4), 2)


def _add_bearing(site: Site, code: str) -> tuple[int, float]:
    """Seats a bearing on a shoulder, or on its flange. Returns the part and the height of its face."""
    bore, outside, width = BEARINGS[code]
    flange = BEARING_FLANGES.get(code)
    face = flange.width if flange else 0
    back = face - width
    solid = rod(outside, back, face, chamfer=0.3)
    if flange:
        solid += rod(flange.outside, 0, face)
    race = 0.3 * (outside - bore)
    for bottom, top in ((back - 1, back + 0.4), (face - 0.4, face + 1)):
        solid -= rod(outside - race, bottom, top) - rod(bore + race)
    site.cut(BASE, rod(outside, back - 2 * face, 1) + rod(outside - 3, -site.thickness - 1, 0))
    bearing = site.add((f"{code}-2Z", f"{code} ZZ", f"bearing {code}-2RS"), solid - rod(bore))
    site.join(bearing, BASE, "press", "bearing seat", fit_size(outside))
    return bearing, face


def _key(width: float, length: float, floor: float, roof: float, bottom: float) -> Manifold:
    """A key with round ends along z, which reaches from x = `floor` to `roof`."""
    end = rod(width, floor, roof).rotate((0, 90, 0))
    return (end.translate((0, 0, bottom + width / 2)) + end.translate((0, 0, bottom + length - width / 2))).hull()


def _circlip(clip: Circlip, bore: float) -> Manifold:
    """It opens towards -x, away from the keyway, and tapers from its back to its lugs."""
    taper = 0.25 * clip.back
    solid = rod(bore + 2 * (clip.back - taper), 0, clip.thickness).translate((taper, 0, 0))
    reach = bore / 2 + clip.lug
    solid += box(reach, 6, 0, clip.thickness).translate((-reach / 2, 0, 0))
    for y in (-1.8, 1.8):
        solid -= rod(1.2).translate((1.4 - reach, y, 0))
    return solid - rod(bore) - box(FAR, 1.2, -1, FAR).translate((-FAR / 2, 0, 0))
