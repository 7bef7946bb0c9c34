"""What the doctor looks at in a cell and on this computer. Each finding that is not fine says what to do."""

import math
import os
import resource
import shutil
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from assembly_sim.gazebo.installation import is_installed
from assembly_sim.simulated_cell import simulate
from cad_assembly_planner.assembly import Assembly
from cad_assembly_planner.cell import Arm, Cell
from cad_assembly_planner.robots.scene import Scene
from cad_assembly_planner.step import UP
from etasl_py_controller.errors import Error
from etasl_py_controller.transforms import Array, apply, axis_rotation, invert, pose
from kuka_rsi_hw.loop import PRIORITY

OK, WARNING, FAULT = "ok", "warning", "FAULT"
WORKING_HEIGHT = 0.06  # m over the table
PAD_TOLERANCE = 5e-4  # m
MAX_SAG = 1e-3  # rad


class Finding(NamedTuple):
    level: str
    text: str


def checked(is_fine: object, fine: str, remedy: str, level: str = FAULT) -> Finding:
    return Finding(OK, fine) if is_fine else Finding(level, remedy)


def cell_findings(cell: Cell) -> Iterator[Finding]:
    yield Finding(OK, f"The cell loads, with {len(cell.arms)} arm(s) and {len(cell.arm_joints)} joints.")
    scene = Scene(cell, {})
    yield _table(scene)
    for arm in cell.arms.values():
        if not scene.shapes.moved_by(arm.joints[-1]):
            yield Finding(FAULT, f"The gripper of arm {arm.name!r} has no collision shapes. Add them to the URDF.")
            continue
        hit = scene.arm_check(arm, cell.home, {}, wide=True)(arm.home)
        yield checked(
            not hit,
            f"Arm {arm.name!r} is clear at home.",
            f"At home, {' is too close to '.join(map(repr, hit or ()))}. Change `home`.",
        )
        reaches = _reaches(scene, arm, cell.workpiece)
        yield checked(
            reaches,
            f"Arm {arm.name!r} reaches the workpiece.",
            f"Arm {arm.name!r} cannot reach the workpiece from above. "
            "Move `workpiece`, and check that the tool's z points out of the gripper.",
        )
        yield from _pads(scene, arm) if not arm.gripper.is_vacuum else ()
    for number, (low, high) in enumerate(cell.kit_areas, 1):
        spots = [
            np.array([x, y, cell.workpiece[2]])
            for x in np.linspace(low[0], high[0], 5)
            for y in np.linspace(low[1], high[1], 5)
        ]
        share = np.mean([any(_reaches(scene, arm, spot) for arm in cell.arms.values()) for spot in spots])
        yield checked(
            share > 0.2,
            f"{share:.0%} of kit area {number} is within reach.",
            f"Only {share:.0%} of kit area {number} is within reach. Move it.",
            WARNING if share else FAULT,
        )
    bare = [joint for joint in cell.arm_joints if not cell.robot.links[cell.robot.joints[joint].child].shapes]
    yield checked(
        not bare,
        "Every limb has a collision shape.",
        f"The links after {', '.join(bare)} have no collision shapes. Add them, unless others cover them.",
        WARNING,
    )
    yield _stands(cell)


def host_findings() -> Iterator[Finding]:
    yield checked(
        shutil.which("cc") or shutil.which("g++"),
        "A C compiler is there for the control step.",
        "There is no C compiler, so control steps take four times longer. Install g++.",
        WARNING,
    )
    may = os.geteuid() == 0 or not 0 <= resource.getrlimit(resource.RLIMIT_RTPRIO)[0] < PRIORITY
    yield checked(
        may,
        "Real-time priority is allowed.",
        f"The RSI loop cannot get real-time priority. Put 'rtprio {PRIORITY}' in limits.conf.",
        WARNING,
    )
    yield checked(
        is_installed(),
        "Gazebo is there.",
        "Gazebo is not there yet. The first run with --sim gazebo builds it, with debootstrap.",
        WARNING,
    )


def _reaches(scene: Scene, arm: Arm, spot: Array) -> bool:
    check, down = scene.arm_check(arm, scene.cell.home, {}), np.diag([1.0, -1.0, -1.0])
    tools = (pose(spot + WORKING_HEIGHT * UP, axis_rotation(UP, turn) @ down) for turn in (0, math.pi / 2, math.pi))
    return any(not check(joints) for tool in tools for joints in scene.kinematics[arm].solve(tool, arm.home))


def _table(scene: Scene) -> Finding:
    shapes, spot = scene.shapes, scene.cell.workpiece
    meshes, poses = shapes.meshes(), shapes.poses(scene.cell.home)
    boxes = (
        meshes[index].moved(poses[index]).bounds for index in shapes.fixed if shapes.shapes[index][1].kind == "box"
    )
    is_there = any(
        (low[:2] <= spot[:2]).all() and (spot[:2] <= high[:2]).all() and abs(high[2] - spot[2]) < 1e-3
        for low, high in boxes
    )
    return checked(
        is_there,
        "The workpiece is on a table.",
        "No fixed box has its top at `workpiece`. Add the table to the URDF, or correct the height.",
    )


def _pads(scene: Scene, arm: Arm) -> Iterator[Finding]:
    """At half the stroke, the fingers must leave just that much room along the tool's y."""
    shapes, state, half = scene.shapes, scene.cell.home, arm.gripper.stroke / 4
    arm.set_width(state, 2 * half)
    poses, meshes = shapes.poses(state), shapes.meshes()
    fingers = set(shapes.fingers()) & set(shapes.moved_by(arm.joints[-1]))
    points = [apply(invert(poses[shapes.tool(arm)]) @ poses[index], meshes[index].vertices) for index in fingers]
    sides = np.concatenate([[], *(each[:, 1] for each in points if each[:, 2].min() <= 0 <= each[:, 2].max())])
    inner = np.array([sides[sides > 0].min(initial=np.inf), -sides[sides < 0].max(initial=-np.inf)])
    where = f"{inner[0] * 1000:.1f} and {inner[1] * 1000:.1f} mm" if np.isfinite(inner).all() else "nowhere"
    yield checked(
        np.abs(inner - half).max() < PAD_TOLERANCE,
        f"The pads of arm {arm.name!r} agree with its gripper's stroke.",
        f"The pads of arm {arm.name!r} should be {half * 1000:.1f} mm to each side of the tool, along its y, "
        f"and are {where}. Correct the tool link, `stroke`, `open` or `closed`.",
    )


def _stands(cell: Cell) -> Finding:
    try:
        simulated = simulate(cell, Assembly("nothing", {}), {})
        for _ in range(100):
            simulated.write(np.zeros(len(cell.arm_joints)))
    except (Error, ValueError) as error:
        return Finding(
            FAULT,
            f"The cell cannot be simulated: {' '.join(str(error).split())}. Check the URDF's masses and inertias.",
        )
    sag = np.abs(simulated.positions - cell.home)
    return checked(
        sag.max() < MAX_SAG,
        "The arms hold themselves up in simulation.",
        f"{cell.joints[sag.argmax()]!r} sags in simulation. Check its effort limit and the masses.",
    )
