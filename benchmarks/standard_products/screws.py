"""Screws with heads: their solids and names. A head's seat is z = 0, or its top if it is countersunk."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from random import Random

from manifold3d import Manifold

from benchmarks.standard_products import standards
from benchmarks.standard_products.shapes import FAR, box, chamfered_hexagon, hexagon, rod, turned
from benchmarks.standard_products.standards import INCH_LENGTHS, METRIC_LENGTHS, THREADS, Head, Thread
from benchmarks.standard_products.threads import SELF_TAPPING, Drawing

INCH_NAMES = ("{size} x {length} screw", "SHCS {size} x {length}", "{size} UNC x {length} socket cap")
TAPPING_NAMES = ("self-tapping screw {size}x{length}", "{size}x{length} thread-forming pan head")


def _socket_cap(head: Head) -> Manifold:
    blank = turned([(head.width, 0), (head.width, 0.9 * head.height), (head.width - 0.2 * head.height, head.height)])
    return blank - hexagon(head.drive, 0.45 * head.height, FAR)


def _dome(head: Head, rim: float, crown: float) -> Manifold:
    """`rim` is the share of the height that is straight, and `crown` the share of the width that is flat."""
    angles = [math.radians(degrees) for degrees in (0, 22, 45, 68, 90)]
    arc = [(crown + (1 - crown) * math.cos(angle), rim + (1 - rim) * math.sin(angle)) for angle in angles]
    return turned([(head.width, 0), *((head.width * width, head.height * height) for width, height in arc)])


def _button(head: Head) -> Manifold:
    return _dome(head, 0.18, 0.5) - hexagon(head.drive, 0.35 * head.height, FAR)


def _countersunk(head: Head) -> Manifold:
    edge = 0.15 * head.height
    rim = head.width - 2 * edge
    blank = turned([(head.width - 2 * head.height, -head.height), (rim, -edge), (rim, 0)])
    return blank - hexagon(head.drive, -0.6 * head.height, FAR)


def _hex(head: Head) -> Manifold:
    return chamfered_hexagon(head.width, 0, head.height)


def _pan(head: Head) -> Manifold:
    slot = box(FAR, 0.22 * head.drive, 0, FAR)
    cone = turned([(0.3 * head.drive, 0.25 * head.height), (1.05 * head.drive, 1.05 * head.height)])
    return _dome(head, 0.5, 0.4) - ((slot + slot.rotate((0, 0, 90))) ^ cone)


@dataclass(frozen=True)
class HeadStyle:
    heads: dict[str, Head]
    solid: Callable[[Head], Manifold]
    names: tuple[str, ...]


SOCKET_CAP = HeadStyle(
    standards.SOCKET_CAPS,
    _socket_cap,
    ("ISO 4762 {size}x{length}", "{size}x{length} SHCS", "DIN 912 - {size} x {length}"),
)
BUTTON = HeadStyle(standards.BUTTON_HEADS, _button, ("ISO 7380 {size}x{length}", "{size}x{length} BHCS"))
COUNTERSUNK = HeadStyle(
    standards.COUNTERSUNK_HEADS, _countersunk, ("ISO 10642 {size}x{length}", "countersunk screw {size} x {length}")
)
HEX = HeadStyle(standards.HEX_HEADS, _hex, ("ISO 4017 {size}x{length}", "Hex bolt {size} x {length}"))
PAN = HeadStyle(standards.PAN_HEADS, _pan, ("ISO 7045 {size}x{length}", "pan_head_screw_{size}x{length}"))


@dataclass(frozen=True)
class Screw:
    """A kind of screw, whose length is still open. `name_pattern` takes its size and length."""

    thread: Thread
    style: HeadStyle
    drawing: Drawing
    name_pattern: str

    @property
    def head(self) -> Head:
        return self.style.heads[self.thread.size]

    @property
    def least_grip(self) -> float:
        """The thinnest part that it can clamp."""
        return math.ceil(self.head.height) + 2 if self.style is COUNTERSUNK else 3

    def standard_length(self, least: float) -> float:
        return next(each for each in (INCH_LENGTHS if self.thread.is_inch else METRIC_LENGTHS) if each >= least)

    def name(self, length: float) -> str:
        text = INCH_LENGTHS[length] if self.thread.is_inch else f"{length:g}"
        name = self.name_pattern.format(size=self.thread.size, length=text)
        return f"{name} LH" if self.drawing.is_left_hand else name

    def solid(self, seat: float, length: float) -> Manifold:
        neck = seat - self.head.height if self.style is COUNTERSUNK else seat
        # The shank reaches a little into the head, so that rounding cannot part them.
        shank = self.drawing.shank(self.thread, seat - length, neck + 0.1)
        return self.style.solid(self.head).translate((0, 0, seat)) + shank

    def clearance_hole(self, seat: float) -> Manifold:
        hole = self.thread.clearance_hole
        if self.style is not COUNTERSUNK:
            return rod(hole)
        return turned([(hole, -FAR), (hole, seat - (self.head.width - hole) / 2), (self.head.width + 2, seat + 1)])


def random_screw(random: Random, drawing: Drawing, sizes: Collection[str] = THREADS) -> Screw:
    thread = THREADS[random.choice([size for size in drawing.sizes if size in sizes])]
    if drawing is SELF_TAPPING:
        return Screw(thread, PAN, drawing, random.choice(TAPPING_NAMES))
    style = random.choice([each for each in (SOCKET_CAP, BUTTON, COUNTERSUNK, HEX, PAN) if thread.size in each.heads])
    return Screw(thread, style, drawing, random.choice(INCH_NAMES if thread.is_inch else style.names))
