"""A belt drive unit with the parts and joints of the World Robot Summit's, sized so that RG6 fingers reach each screw.

Its shafts lie along y. The plates stand on a ledge of the base, with the pulleys in front of them, at negative y.
"""

import numpy as np
from manifold3d import Manifold
from modelling import Model, Point, X, Y, Z, at, block, bore, circle, nut, ring, rod, screw

BASE, MOTOR_PLATE, BEARING_PLATE = "01-BASE:1", "02-PLATE-01:1", "03-PLATE-02:1"
MOTOR, MOTOR_SHAFT, MOTOR_PULLEY = "37d-gearmotor-50-70:1", "37d-gearmotor-50-70Shaft:1", "MBRFA30-2-P6_35:1"
BEARING, SHAFT, PULLEY = "SBARB6200ZZ-30:1", "SSFHRT10-75-M4-FC55-G20_s:1", "MBRAC60-2-10_p1:1"
PIN, IDLER, BELT = "BGPSL6-9-L30-F7:1", "MBGA30-2:1", "MBT4-400:1"
# The three axes where they meet the plates' front, and where the idler is first fitted.
AT_MOTOR, AT_BEARING, AT_PIN, AT_SLACK_PIN = np.array(
    [(-120, 0, 180), (110, 0, 180), (10, 0, 188), (10, 0, 203)], float
)
PLATE_SCREWS = {3: (-150, 0, 100), 4: (-90, 0, 100), 1: (0, 0, 100), 2: (140, 0, 100)}
MOTOR_SCREWS = [AT_MOTOR + np.array([x, 0, z]) for x, z in circle(22, 6)]
BEARING_SCREWS = [AT_BEARING + np.array([x, 0, z]) for x, z in circle(26, 4)]
CLAMPS = [Z * np.cos(turn) + X * np.sin(turn) for turn in np.radians([35, -35])]
SLACK = 1.0  # by which a set screw is loose in the kit


def _holes(diameter: float, start: float, end: float, places: list[Point]) -> Manifold:
    return sum((at(bore(diameter, start, end), place, Y) for place in places), Manifold())


def _frame(model: Model) -> None:
    """The first snapshot: the plates, the motor with its pulley, and the bearing."""
    places = list(PLATE_SCREWS.values())
    model.part(BASE, block((-180, 6, 0), (180, 66, 115)) + block((-180, 0, 0), (180, 6, 85)) - _holes(4, 0, 14, places))
    front = block((-170, 0, 85), (-70, 6, 220)) - _holes(14, -1, 7, [AT_MOTOR]) - _holes(3, -1, 7, MOTOR_SCREWS)
    slot = _holes(6, -1, 7, [AT_PIN - 3 * Z, AT_SLACK_PIN + 3 * Z]).hull()
    back = (
        block((-30, 0, 85), (170, 6, 220)) - _holes(30, -1, 7, [AT_BEARING]) - _holes(4, -1, 7, BEARING_SCREWS) - slot
    )
    for plate, solid, numbers in ((MOTOR_PLATE, front, (3, 4)), (BEARING_PLATE, back, (1, 2))):
        model.part(plate, solid - _holes(4, -1, 7, places))
        model.joint("lock", BASE, plate, np.add(PLATE_SCREWS[numbers[0]], 6 * Y), -Y)
        for number in numbers:
            model.part(f"SCB4-10:{number}", screw(4, 7.4, 7, 5), PLATE_SCREWS[number], -Y)
            model.joint("rigid", BASE, f"SCB4-10:{number}", np.add(PLATE_SCREWS[number], 6 * Y), -Y, gap=6, pitch=0.7)

    body = at(rod(56, 6, 66) + rod(14, 0, 6) - bore(6, -1, 20), AT_MOTOR, Y) - _holes(3, 5, 12, MOTOR_SCREWS)
    model.part(MOTOR, body)
    model.joint("rotational", MOTOR_PLATE, MOTOR, AT_MOTOR + 6 * Y, Y)
    model.part(MOTOR_SHAFT, rod(6, -34, 20), AT_MOTOR, Y)
    model.joint("rotational", MOTOR, MOTOR_SHAFT, AT_MOTOR, Y, name="_PRESAT")
    for number, place in enumerate(MOTOR_SCREWS, 1):
        model.part(f"SCB3-10:{number}", screw(3, 7, 5.5, 5), place, -Y)
        model.joint("rigid", MOTOR, f"SCB3-10:{number}", place + 6 * Y, -Y, gap=6, pitch=0.5)
    seat = AT_MOTOR - 28 * Y + 3 * Z
    model.part(MOTOR_PULLEY, at(ring(30, 6, -34, -12), AT_MOTOR, Y) - at(bore(3, -3, 20), seat))
    model.joint("rotational", MOTOR_SHAFT, MOTOR_PULLEY, AT_MOTOR - 34 * Y, Y)
    model.part("MSSFS3-6:1", rod(3, 0, 24), seat)
    model.joint(
        "rigid", MOTOR_PULLEY, "MSSFS3-6:1", seat, gap=SLACK, name="loose set screw_PRESAT", pitch=0.5, child_point=seat
    )

    model.part(BEARING, at(ring(66, 10, -6, 0) + ring(30, 10, 0, 14), AT_BEARING, Y) - _holes(4, -7, 1, BEARING_SCREWS))
    model.joint("rotational", BEARING_PLATE, BEARING, AT_BEARING, -Y)
    for number, place in enumerate(BEARING_SCREWS, 5):
        model.part(f"SCB4-10:{number}", screw(4, 7.4, 7, 5), place - 6 * Y, -Y)
        model.joint("rigid", BEARING_PLATE, f"SCB4-10:{number}", place, -Y, gap=6, pitch=0.7)
    model.snapshot("motor pulley fixed", "loose set screw_PRESAT")
    model.joint("rigid", MOTOR_PULLEY, "MSSFS3-6:1", seat, pitch=0.5)


def _idler(model: Model) -> None:
    head = AT_PIN - 24 * Y
    model.part(PIN, rod(12, -16, 0) + rod(6, 0, 36), head, Y)
    for name, solid, gap in (
        (IDLER, ring(30, 6, 0, 12), 0),
        ("CLBUS6-9-9_5:1", ring(9, 6, 0, 8), 12),
        ("SPWF6:2", ring(13, 6, 0, 4), 20),
        ("SPWF6:1", ring(13, 6, 0, 4), 30),
        ("SLBNR6:1", nut(10, 6, 5), 34),
    ):
        model.part(name, solid, head + gap * Y, Y)
        is_nut = name == "SLBNR6:1"
        model.joint("rigid" if is_nut else "rotational", PIN, name, head, Y, gap, pitch=1 if is_nut else None)
    model.joint("rotational", PIN, BEARING_PLATE, head, Y, 24, "slack idler", child_point=AT_SLACK_PIN)


def _output(model: Model) -> None:
    collar = AT_BEARING - 38 * Y
    seats = [AT_BEARING - 32 * Y + 5 * way for way in CLAMPS]
    clamp_holes = sum((at(bore(4, -4, 20), seat, way) for seat, way in zip(seats, CLAMPS, strict=True)), Manifold())
    model.part(SHAFT, rod(16, -16, 0) + rod(10, 0, 54) - bore(4, 46, 55), collar, Y)
    model.part(PULLEY, at(ring(30, 10, 0, 16) + ring(60, 10, 16, 26), collar, Y) - clamp_holes)
    model.part("CLBPS10-17-4:1", ring(17, 10, 26, 32), collar, Y)
    model.part("EDCS10:1", ring(18, 4, 52, 58) - bore(10, 51, 54), collar, Y)
    model.part("SCB4-10:9", screw(4, 5.4, 7, 5), collar + 58 * Y, Y)
    for name, gap in ((PULLEY, 0), ("CLBPS10-17-4:1", 26), (BEARING, 32), ("EDCS10:1", 54)):
        model.joint("rotational", SHAFT, name, collar, Y, gap)
    model.joint("rigid", SHAFT, "SCB4-10:9", collar, Y, 58, pitch=0.7)
    wheels = {PULLEY: (AT_BEARING, 60), MOTOR_PULLEY: (AT_MOTOR, 30), IDLER: (AT_PIN, 30)}
    outer, inner = (
        sum((at(rod(size + extra, -20, -14), place, Y) for place, size in wheels.values()), Manifold()).hull()
        for extra in (6, 0)
    )
    model.part(BELT, outer - inner, deformable=True)
    for wheel, (place, _) in wheels.items():
        model.joint("insert", wheel, BELT, place - 17 * Y, Y, name="_G1")
    model.part("MBRAC60-2-10_p2:1", ring(64, 30, 14, 16), collar, Y)
    model.joint("lock", PULLEY, "MBRAC60-2-10_p2:1", collar + 16 * Y, Y, name="_PRESAT")
    for number, (seat, way) in enumerate(zip(seats, CLAMPS, strict=True), 1):
        model.part(f"M4x10p3:{number}", rod(4, 0, 38), seat, way)
        model.joint("rigid", PULLEY, f"M4x10p3:{number}", seat, way, SLACK, f"loose clamp {number}_PRESAT", 0.7, seat)
    model.snapshot("tensioned", "slack idler", "loose clamp 1_PRESAT", "loose clamp 2_PRESAT")
    model.joint("rotational", PIN, BEARING_PLATE, AT_PIN - 24 * Y, Y, 24)
    for number, (seat, way) in enumerate(zip(seats, CLAMPS, strict=True), 1):
        model.joint("rigid", PULLEY, f"M4x10p3:{number}", seat, way, pitch=0.7)


def make() -> None:
    model = Model("belt drive unit", BASE)
    model.snapshot("frame")
    _frame(model)
    model.snapshot("shafts and belt")
    _idler(model)
    _output(model)
    model.save("belt_drive")
