"""Dimensions of standard parts, in mm. They are from memory: no standard's text was at hand."""

from typing import NamedTuple

INCH = 25.4


class Thread(NamedTuple):
    size: str
    diameter: float
    pitch: float
    tap_drill: float
    clearance_hole: float
    is_inch: bool = False

    @property
    def nut_minor(self) -> float:
        return self.diameter - 1.0825 * self.pitch

    @property
    def bolt_minor(self) -> float:
        return self.diameter - 1.2269 * self.pitch


class Head(NamedTuple):
    """`width` is across the flats of a hexagon. `drive` is the width of the key or of the cross."""

    width: float
    height: float
    drive: float = 0


class Ring(NamedTuple):
    bore: float
    outside: float
    width: float


class Insert(NamedTuple):
    hole: float
    outside: float
    length: float


class Key(NamedTuple):
    side: float
    shaft_depth: float
    hub_depth: float


class Circlip(NamedTuple):
    thickness: float
    groove_diameter: float
    groove_width: float
    free_bore: float
    back: float
    lug: float


THREADS = {
    thread.size: thread
    for thread in (
        Thread("M2", 2, 0.4, 1.6, 2.4),
        Thread("M2.5", 2.5, 0.45, 2.05, 2.9),
        Thread("M3", 3, 0.5, 2.5, 3.4),
        Thread("M4", 4, 0.7, 3.3, 4.5),
        Thread("M5", 5, 0.8, 4.2, 5.5),
        Thread("M6", 6, 1, 5, 6.6),
        Thread("M8", 8, 1.25, 6.8, 9),
        Thread("M10", 10, 1.5, 8.5, 11),
        Thread("#6-32", 0.138 * INCH, INCH / 32, 2.705, 3.8, is_inch=True),
        Thread("#10-24", 0.19 * INCH, INCH / 24, 3.797, 5.1, is_inch=True),
        Thread("1/4-20", 0.25 * INCH, INCH / 20, 5.105, 6.76, is_inch=True),
    )
}
METRIC_LENGTHS = (4, 5, 6, 8, 10, 12, 16, 20, 25, 30, 35, 40, 45, 50, 55)
INCH_LENGTHS = {
    INCH * eighths / 8: text
    for eighths, text in enumerate(("1/4", "3/8", "1/2", "5/8", "3/4", "7/8", "1", "1-1/8", "1-1/4"), 2)
}

SOCKET_CAPS = {  # ISO 4762 and ASME B18.3
    "M2": Head(3.8, 2, 1.5),
    "M2.5": Head(4.5, 2.5, 2),
    "M3": Head(5.5, 3, 2.5),
    "M4": Head(7, 4, 3),
    "M5": Head(8.5, 5, 4),
    "M6": Head(10, 6, 5),
    "M8": Head(13, 8, 6),
    "M10": Head(16, 10, 8),
    "#6-32": Head(5.74, 3.505, 2.778),
    "#10-24": Head(7.925, 4.826, 3.969),
    "1/4-20": Head(9.525, 6.35, 4.763),
}
BUTTON_HEADS = {  # ISO 7380
    "M3": Head(5.7, 1.65, 2),
    "M4": Head(7.6, 2.2, 2.5),
    "M5": Head(9.5, 2.75, 3),
    "M6": Head(10.5, 3.3, 4),
    "M8": Head(14, 4.4, 5),
    "M10": Head(17.5, 5.5, 6),
}
COUNTERSUNK_HEADS = {  # ISO 10642, to the cone's theoretical edge
    "M3": Head(6.72, 1.86, 2),
    "M4": Head(8.96, 2.48, 2.5),
    "M5": Head(11.2, 3.1, 3),
    "M6": Head(13.44, 3.72, 4),
    "M8": Head(17.92, 4.96, 5),
}
HEX_HEADS = {  # ISO 4017
    "M4": Head(7, 2.8),
    "M5": Head(8, 3.5),
    "M6": Head(10, 4),
    "M8": Head(13, 5.3),
    "M10": Head(16, 6.4),
}
PAN_HEADS = {  # ISO 7045
    "M2": Head(4, 1.6, 2.1),
    "M2.5": Head(5, 2.1, 2.9),
    "M3": Head(5.6, 2.4, 3.1),
    "M4": Head(8, 3.1, 4.4),
    "M5": Head(9.5, 3.7, 4.9),
}
SET_SCREW_KEYS = {"M3": 1.5, "M4": 2, "M5": 2.5, "M6": 3}  # ISO 4026
SET_SCREW_POINTS = {"M3": 2, "M4": 2.5, "M5": 3.5, "M6": 4}
NUTS = {  # ISO 4032
    "M3": Head(5.5, 2.4),
    "M4": Head(7, 3.2),
    "M5": Head(8, 4.7),
    "M6": Head(10, 5.2),
    "M8": Head(13, 6.8),
    "M10": Head(16, 8.4),
}
WASHERS = {  # ISO 7089
    "M3": Ring(3.2, 7, 0.5),
    "M4": Ring(4.3, 9, 0.8),
    "M5": Ring(5.3, 10, 1),
    "M6": Ring(6.4, 12, 1.6),
    "M8": Ring(8.4, 16, 1.6),
    "M10": Ring(10.5, 20, 2),
}
INSERTS = {  # no standard covers these, but such sizes are sold
    "M2.5": Insert(4, 4.6, 5.7),
    "M3": Insert(4.4, 5, 5.7),
    "M4": Insert(5.6, 6.3, 8.1),
    "M5": Insert(6.4, 7.1, 9.5),
}
BEARINGS = {
    "625": Ring(5, 16, 5),
    "608": Ring(8, 22, 7),
    "6000": Ring(10, 26, 8),
    "6001": Ring(12, 28, 8),
    "F695": Ring(5, 13, 4),
}
BEARING_FLANGES = {"F695": Ring(5, 15, 1)}
DOWEL_LENGTHS = {3: (10, 12), 4: (12, 16), 5: (16, 20), 6: (18, 20)}  # ISO 8734, by diameter
KEYS = {8: Key(2, 1.2, 1), 10: Key(3, 1.8, 1.4), 12: Key(4, 2.5, 1.8)}  # DIN 6885, by shaft
CIRCLIPS = {  # DIN 471, by shaft
    8: Circlip(0.8, 7.6, 0.9, 7.4, 1.5, 3.2),
    10: Circlip(1, 9.6, 1.1, 9.3, 1.8, 3.3),
    12: Circlip(1, 11.5, 1.1, 11, 1.8, 3.3),
}
