"""Runs the doctor's checks on a cell and on this computer. Each warning or fault says what to do."""

import math
import os
import resource
import shutil
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from assembly_base.errors import Error, listed
from assembly_base.transforms import Array, axis_rotation, pose
from assembly_run.trial_job import trial_problem
from assembly_sim.gazebo.installation import is_installed
from assembly_sim.masses import massless_links
from assembly_sim.welded.cell import simulate
from cad_assembly_planner.model.assembly import Assembly
from cad_assembly_planner.model.cell import Arm, Cell, spots_in
from cad_assembly_planner.model.step import UP
from cad_assembly_planner.motion.timing import LIMIT_SHARE
from cad_assembly_planner.scene.collision_checks import Scene
from kuka_rsi_hw.loop import PRIORITY

OK, WARNING, FAULT = "ok", "warning", "FAULT"
WORKING_HEIGHT = 0.06  # m over the table
SWING_CYCLES = 25
MAX_LAG = 2e-3  # rad


class Finding(NamedTuple):
    level: str
    text: str


def checked(is_fine: object, fine: str, remedy: str, level: str = FAULT) -> Finding:
    return Finding(OK, fine) if is_fine else Finding(level, remedy)


def cell_findings(cell: Cell) -> Iterator[Finding]:
    is_sound = True
    for finding in _part_findings(cell):
        is_sound &= finding.level != FAULT
        yield finding
    if is_sound:
        problem = trial_problem(cell)
        yield checked(
            problem is None,
            "The arms can put a peg into a block.",
            f"The arms cannot put a peg into a block. {problem} Check that no collision shape covers the fingers, "
            "and the tool link, the payload and the kit areas.",
        )


def _part_findings(cell: Cell) -> Iterator[Finding]:
    yield Finding(OK, f"The cell loads, with {len(cell.arms)} arm(s) and {len(cell.arm_joints)} joints.")
    scene = Scene(cell, {})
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
        reaching = _postures_over(scene, arm, cell.workpiece)
        yield checked(
            reaching,
            f"Arm {arm.name!r} reaches the workpiece.",
            f"Arm {arm.name!r} cannot reach the workpiece from above. {_reach_remedy(cell)}",
        )
        yield _tracking_finding(cell, arm, next(iter(reaching), arm.home))
    for number, area in enumerate(cell.kit_areas, 1):
        share = np.mean(
            [any(_postures_over(scene, arm, spot) for arm in cell.arms.values()) for spot in spots_in(area)]
        )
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
    if massless := massless_links(cell):
        yield Finding(
            WARNING, f"The masses of {listed(massless)} are estimated for simulation. Give each an <inertial>."
        )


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


def _postures_over(scene: Scene, arm: Arm, spot: Array) -> list[Array]:
    """Returns the collision-free joint positions that hold the tool over a spot of the table, pointing down."""
    check, down = scene.arm_check(arm, scene.cell.home, {}), np.diag([1.0, -1.0, -1.0])
    point = np.r_[spot[:2], scene.cell.workpiece[2] + WORKING_HEIGHT]
    tools = (pose(point, axis_rotation(UP, turn) @ down) for turn in (0, math.pi / 2, math.pi))
    return [joints for tool in tools for joints in scene.kinematics[arm].solve(tool, arm.home) if not check(joints)]


def _reach_remedy(cell: Cell) -> str:
    for (link, _), (low, high) in cell.fixtures.items():
        if (low[:2] < cell.workpiece[:2]).all() and (cell.workpiece + WORKING_HEIGHT * UP < high).all():
            return f"It lies under {link!r}. If that is the table, give `workpiece` its height of {high[2]:.4g}."
    return "Move `workpiece`, and check that the tool's z points out of the gripper."


def _tracking_finding(cell: Cell, arm: Arm, joints: Array) -> Finding:
    """Checks in simulation that each joint tracks the hardest acceleration and braking that a plan may command."""
    positions, worst = cell.home, np.zeros(len(arm.joints))
    positions[arm.span] = joints
    swing = np.cumsum(np.repeat([1, -1, -1, 1], SWING_CYCLES))
    try:
        simulated = simulate(cell, Assembly("nothing", {}), {}, positions=positions)
        wanted = simulated.read().copy()
        for name in arm.joints:
            limits, axis = cell.limits[name], np.array([joint == name for joint in cell.arm_joints])
            for speed in np.clip(swing * simulated.period * limits.acceleration, -limits.velocity, limits.velocity):
                simulated.write(LIMIT_SHARE * speed * axis)
                wanted += LIMIT_SHARE * speed * axis * simulated.period
                worst = np.maximum(worst, np.abs(simulated.read() - wanted)[arm.span])
    except (Error, ValueError) as error:
        cause = " ".join(str(error).split())
        return Finding(FAULT, f"The cell cannot be simulated: {cause}. Check the URDF's masses and inertias.")
    return checked(
        worst.max() < MAX_LAG,
        f"Arm {arm.name!r} holds itself up and follows its commands in simulation.",
        f"{arm.joints[worst.argmax()]!r} cannot follow in simulation. "
        "Check its effort limit and the masses, or lower its max_acceleration.",
    )
