"""What published CAD has, and research models lack. Each function plants one flaw on a product, and records it.

Lengths are in millimetres, in the frame of a spot: the host's face is z = 0, and 40 mm by 40 mm of it are free.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from manifold3d import CrossSection, Manifold

from cad_assembly_planner.model.mesh import Mesh, from_manifold

PLAY = 0.1
TAP_DRILLS = {3: 2.5, 4: 3.3, 5: 4.2}  # by nominal diameter


class Spot(NamedTuple):
    """A place on a `host` part. With `is_through`, there is room behind the host too."""

    host: str
    position: tuple[float, float, float]
    thickness: float
    facing: str = "top"
    is_through: bool = False

    def placed(self, solid: Manifold) -> Manifold:
        tilt = {"top": 0, "side": 90, "below": 180}[self.facing]
        return solid.rotate((tilt, 0, 0)).translate(self.position)


class Planted(NamedTuple):
    """A flaw, and the assumption that should report it. With no `kind`, a note will do."""

    flaw: str
    kind: str
    parts: tuple[str, ...]


@dataclass
class FlawedProduct:
    """`surfaces` are the bodies that are no closed solids. `trees` give the CAD tree's nodes above a part."""

    name: str
    random: np.random.Generator
    solids: dict[str, Manifold] = field(default_factory=dict)
    surfaces: dict[str, Mesh] = field(default_factory=dict)
    trees: dict[str, tuple[str, ...]] = field(default_factory=dict)
    planted: list[Planted] = field(default_factory=list)

    @property
    def meshes(self) -> dict[str, Mesh]:
        return {name: from_manifold(solid) for name, solid in self.solids.items()} | self.surfaces

    def size(self, least: float, most: float) -> float:
        return round(self.random.uniform(least, most), 2)

    def add(self, name: str, spot: Spot, solid: Manifold) -> str:
        """Returns the part's name, which has a number if it is not the first of its kind."""
        given = next(each for n in range(1, 99) if (each := f"{name} {n}" if n > 1 else name) not in self.solids)
        self.solids[given] = spot.placed(solid)
        return given

    def add_unit(self, name: str, spot: Spot, bodies: dict[str, Manifold]) -> None:
        parts = tuple(self.add(f"{name} {body}", spot, solid) for body, solid in bodies.items())
        self.trees |= dict.fromkeys(parts, (name,))
        self.expect(name, "arrives_fitted", *parts)

    def cut(self, spot: Spot, solid: Manifold) -> None:
        self.solids[spot.host] -= spot.placed(solid)

    def expect(self, flaw: str, kind: str, *parts: str) -> None:
        self.planted.append(Planted(flaw, kind, parts))


def box(x: float, y: float, bottom: float, top: float) -> Manifold:
    return Manifold.cube((x, y, top - bottom)).translate((-x / 2, -y / 2, bottom))


def rod(diameter: float, bottom: float, top: float, x: float = 0, y: float = 0, sides: int = 24) -> Manifold:
    return Manifold.cylinder(top - bottom, diameter / 2, quality=sides).translate((x, y, bottom))


def _torus(diameter: float, wire: float, height: float) -> Manifold:
    return Manifold.revolve(CrossSection.circle(wire / 2, 12).translate((diameter / 2, 0)), 32).translate(
        (0, 0, height)
    )


def _screw(product: FlawedProduct, spot: Spot, diameter: int, tip: float, seat: float) -> str:
    """One in three has a name that gives nothing away."""
    head = rod(1.75 * diameter, seat, seat + diameter) - rod(0.9 * diameter, seat + diameter / 2, 99, sides=6)
    name = (f"M{diameter}x{seat - tip:.0f} screw", f"ISO 4762 M{diameter}", "Part")[product.random.integers(3)]
    return product.add(name, spot, head + rod(diameter, tip, seat))


def _clamped(product: FlawedProduct, spot: Spot) -> tuple[int, str]:
    """A clamp with a clearance hole, and the screw through it."""
    diameter, thickness = int(product.random.choice(list(TAP_DRILLS))), product.size(4, 8)
    product.add("clamp", spot, box(product.size(18, 28), 16, 0, thickness) - rod(diameter + 0.4, -1, 99))
    return diameter, _screw(product, spot, diameter, -6, thickness)


def undersized_hole(product: FlawedProduct, spot: Spot) -> None:
    diameter, screw = _clamped(product, spot)
    product.cut(spot, rod(TAP_DRILLS[diameter], -7, 1))
    product.expect(f"screw in an undersized hole ({spot.facing})", "interference", screw, spot.host)


def unmodelled_hole(product: FlawedProduct, spot: Spot) -> None:
    product.expect(f"screw with no hole ({spot.facing})", "interference", _clamped(product, spot)[1], spot.host)


def nut_and_washers(product: FlawedProduct, spot: Spot) -> None:
    """The nut's bore is drawn at the thread's minor diameter."""
    back, bore = -spot.thickness, rod(5.4, -99, 99)
    product.cut(spot, rod(5.4, back - 1, 1))
    product.add("washer", spot, rod(10, 0, 1) - bore)
    product.add("washer", spot, rod(10, back - 1, back) - bore)
    bolt = _screw(product, spot, 5, back - 7, 1)
    nut = product.add("M5 nut", spot, rod(9.2, back - 5, back - 1, sides=6) - rod(TAP_DRILLS[5], -99, 99))
    product.expect("nut on a plain shank", "interference", bolt, nut)


def press_fit(product: FlawedProduct, spot: Spot) -> None:
    diameter = product.size(6, 12)
    product.cut(spot, rod(diameter, -6, 1))
    dowel = product.add("dowel", spot, rod(diameter + product.size(0.4, 1), -6, product.size(12, 22)))
    product.expect(f"press fit ({spot.facing})", "interference", dowel, spot.host)


def sunk_part(product: FlawedProduct, spot: Spot) -> None:
    block = product.add("stop", spot, box(product.size(14, 26), 14, -product.size(0.4, 1.2), 12))
    product.expect("sunk part", "interference", block, spot.host)


def gap(product: FlawedProduct, spot: Spot) -> None:
    height = product.size(3, 5)
    product.expect("gap", "gap", product.add("pad", spot, box(16, product.size(12, 22), height, height + 12)))


def placed_twice(product: FlawedProduct, spot: Spot) -> None:
    pin = rod(diameter := product.size(5, 9), -6, 18)
    product.cut(spot, rod(diameter + PLAY, -6, 1))
    product.expect("part placed twice", "left_out", product.add("pin", spot, pin), product.add("pin", spot, pin))


def belt(product: FlawedProduct, spot: Spot) -> None:
    """It is sunk into both pulleys, between their flanges."""
    places, sunk = ((-10, -10), (10, 10)), product.size(0.3, 0.8)
    for x, y in places:
        product.cut(spot, rod(4 + PLAY, -6, 1, x, y))
        product.add("axle", spot, rod(4, -6, 20, x, y))
        flanged = rod(14, 0, 11, x, y) + rod(18, 0, 2, x, y) + rod(18, 9, 11, x, y)
        product.add("pulley", spot, flanged - rod(4 + PLAY, -1, 99, x, y))
    outer, inner = (
        (rod(size, low, high, *places[0]) + rod(size, low, high, *places[1])).hull()
        for size, low, high in ((16.5, 3, 8), (14 - 2 * sunk, 0, 11))
    )
    product.expect("belt", "flexible", product.add("GT2 belt", spot, outer - inner))


def spring(product: FlawedProduct, spot: Spot) -> None:
    turns, height = int(product.random.integers(4, 7)), product.size(16, 22)
    product.cut(spot, rod(8 + PLAY, -6, 1))
    product.add("plunger", spot, rod(8, -6, height) + rod(16, height, height + 4))
    # A level cut through a coil's wire is an arc, which is extruded with a twist.
    angles = np.radians(np.linspace(-50, 50, 9))
    arc = np.column_stack([np.cos(angles), np.sin(angles)])
    coil = Manifold.extrude(CrossSection([np.vstack([6.4 * arc, 5 * arc[::-1]])]), height, 28 * turns, 360 * turns)
    product.expect("spring", "flexible", product.add("compression spring", spot, coil))


def o_ring(product: FlawedProduct, spot: Spot) -> None:
    """It is drawn relaxed, and so reaches into the bore's wall."""
    diameter = product.size(14, 22)
    product.cut(spot, rod(diameter + PLAY, -7, 1))
    groove = rod(99, -4.7, -2.3) - rod(diameter - 3, -9, 0)
    product.add("plug", spot, rod(diameter, -7, 0) + rod(diameter + 6, 0, 8) - groove)
    product.expect("O-ring", "flexible", product.add("O-ring", spot, _torus(diameter - 1, 2, -3.5)))


def servo(product: FlawedProduct, spot: Spot) -> None:
    product.cut(spot, box(24 + PLAY, 12 + PLAY, -4, 1))
    hollow = box(21, 9, -2.5, 19)
    bodies = {
        "lower case": box(24, 12, -4, 10) - hollow,
        "upper case": box(24, 12, 10, 21) - hollow - rod(4, 0, 99, 5),
        "motor": rod(8, -2.5, 13, -5) + rod(2, 13, 17, -5),
        "gear": rod(10.4, 15, 17, 5) - rod(4, 0, 99, 5),
        "output shaft": rod(4, -2.5, 26, 5),
    }
    product.add_unit("SG90 servo", spot, bodies)
    product.add("horn", spot, box(24, 8, 22, 28).translate((5, 0, 0)) - rod(4 + PLAY, 0, 26, 5))


def bearing(product: FlawedProduct, spot: Spot) -> None:
    product.cut(spot, rod(22 + PLAY, -4, 1))
    race, count = _torus(15, 4.1, -0.5), int(product.random.integers(6, 9))
    ball = Manifold.sphere(2, 12).translate((7.5, 0, -0.5))
    bodies = {
        "outer ring": rod(22, -4, 3) - rod(17.6, -9, 9) - race,
        "inner ring": rod(12.4, -4, 3) - rod(8, -9, 9) - race,
        **{f"ball {n + 1}": ball.rotate((0, 0, 360 * n / count)) for n in range(count)},
    }
    product.add_unit("608 bearing", spot, bodies)
    product.add("shaft", spot, rod(8 - PLAY, -3, 3) + rod(11, 3, 22))


def circuit_board(product: FlawedProduct, spot: Spot) -> None:
    """The header's pins go through a board that has no holes."""
    product.solids[spot.host] += spot.placed(
        box(30, 3, -1, 5).translate((0, 9, 0)) + box(30, 3, -1, 5).translate((0, -9, 0))
    )
    pins = sum((rod(0.7, 3.5, 14, x, 4, 4) for x in (-8, -5.5, -3)), Manifold())
    bodies = {
        "board": box(34, 26, 5, 6.6),
        "U1": box(8, 8, 6.6, 7.8).translate((6, 3, 0)),
        "J1": box(8, 2.5, 6.6, 9).translate((-5.5, 4, 0)) + pins,
        "C1": rod(5, 6.6, 13, -10, -7),
        **{
            f"R{n + 1}": box(2, 1.2, 6.6, 7.1).translate((4 * n - 3, -7, 0))
            for n in range(product.random.integers(3, 6))
        },
    }
    product.add_unit("controller PCB", spot, bodies)


def snap_fit(product: FlawedProduct, spot: Spot) -> None:
    """Nothing overlaps once the cap is on, but its lip must pass over the stud's bead."""
    bead = 10 + 2 * product.size(0.3, 0.6)
    product.solids[spot.host] += spot.placed(rod(10, -1, 10) + rod(bead, 6, 8))
    hollow = rod(10 + PLAY, -1, 10 + PLAY) + rod(bead + PLAY, 6 - PLAY, 8 + PLAY)
    product.expect("snap fit", "interference", product.add("cap", spot, rod(16, 0, 14) - hollow), spot.host)


def flat_label(product: FlawedProduct, spot: Spot) -> None:
    corners = np.array([(-12, -7, 0), (12, -7, 0), (12, 7, 0), (-12, 7, 0)], float) + spot.position
    product.surfaces["rating plate"] = Mesh(corners, np.array([(0, 1, 2), (0, 2, 3)]))
    product.expect("flat label", "left_out", "rating plate")


def open_mesh(product: FlawedProduct, spot: Spot) -> None:
    product.cut(spot, rod(8 + PLAY, -6, 1))
    knob = from_manifold(spot.placed(rod(8, -6, 0) + rod(product.size(14, 20), 0, 14)))
    is_lid = knob.triangles[:, :, 2].min(axis=1) > knob.bounds[1, 2] - 1e-6
    product.surfaces["knob"] = Mesh(knob.vertices, knob.faces[~is_lid])
    product.expect("open mesh", "", "knob")


def spare(product: FlawedProduct, spot: Spot) -> None:
    """A handle is fitted, and a longer variant of it lies on the floor beside the product."""
    product.cut(spot, rod(8 + PLAY, -6, 1))
    product.add("handle", spot, rod(8, -6, 0) + box(14, 14, 0, 16))
    beside = max(solid.bounding_box()[3] for solid in product.solids.values()) + product.size(40, 70)
    product.solids["handle long"] = (rod(8, -6, 0) + box(14, 14, 0, 28)).rotate((90, 0, 0)).translate((beside, 0, 7))
    product.expect("spare beside the product", "left_out", "handle long")


FASTENINGS = (undersized_hole, unmodelled_hole, press_fit)  # these also suit a side or an underside
ON_TOP = (
    *(undersized_hole, belt, placed_twice, servo, sunk_part, snap_fit, spring, flat_label),
    *(bearing, unmodelled_hole, gap, o_ring, circuit_board, spare, press_fit, open_mesh),
)
