"""Solids, files and robots that several tests build on. Lengths of solids are in millimetres."""

import json
import math
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st
from manifold3d import Manifold

from assembly_base.transforms import pose, pose_difference, rpy_rotation
from cad_assembly_planner.geometry.assembly_geometry import AssemblyGeometry
from cad_assembly_planner.model.assembly import Assembly, Part
from cad_assembly_planner.model.mate import Mate, MateEntity
from cad_assembly_planner.model.mesh import from_manifold, stl_bytes
from cad_assembly_planner.sequencing.disassembly.product import Product

ROOT = Path(__file__).resolve().parents[1]
HINGE = ROOT / "examples/hinge"
UR5_HOME = np.array([0, -1.57, 1.57, -1.57, -1.57, 0])
PITCH = 0.001
KR6_HOME = np.radians([0, -90, 90, 0, 90, 0])


def triples(size):
    return st.tuples(*[st.floats(-size, size)] * 3)


rotations = triples(np.pi).map(rpy_rotation)
poses = st.builds(pose, triples(1), rotations)


def shared(name):
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"../shared/{name} is not at hand")
    return path


def block(low, high):
    return Manifold.cube(np.subtract(high, low, dtype=float)).translate(low)


def rod(radius, bottom, top, x=0, y=0, sides=24):
    return Manifold.cylinder(top - bottom, radius, quality=sides).translate((x, y, bottom))


def peg_in_block():
    return {"block": block((-20, -20, 0), (20, 20, 20)) - rod(5.05, 5, 21), "peg": rod(5, 5, 50)}


def covered_peg():
    """The peg must go in before the cover."""
    return peg_in_block() | {"cover": block((-20, -20, 20), (20, 20, 60)) - rod(8, 19, 55)}


def sealed_ball():
    shell = block((-20, -20, 0), (20, 20, 40)) - block((-10, -10, 10), (10, 10, 30))
    return {"shell": shell, "ball": Manifold.sphere(6, 16).translate((0, 0, 20))}


def assembly_of(solids, placed=None, **more):
    frame = pose() if placed is None else placed
    parts = {name: Part(name, from_manifold(solid).scaled(1e-3), frame) for name, solid in solids.items()}
    return Assembly("sample", parts, **more)


def product_of(assembly):
    """With no inferred mates."""
    return Product.of(assembly, AssemblyGeometry.of(assembly.parts))


def lock(parent, child, point):
    """For parts whose frames are the assembly's."""
    sides = (MateEntity.of_frame(name, pose(np.array(point) / 1000)) for name in (parent, child))
    return Mate(f"{child} to {parent}", "lock", *sides)


def write_meshes(folder, solids):
    folder.mkdir(parents=True, exist_ok=True)
    for name, solid in solids.items():
        (folder / f"{name}.stl").write_bytes(stl_bytes(from_manifold(solid)))
    return folder


def cad_assembly(*arguments):
    command = [sys.executable, "-m", "assembly_cli", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def assert_assembled(folder, sim="mujoco"):
    plan, run = (json.loads((folder / name).read_text()) for name in ("plan.json", "run.json"))
    assert (run["ok"], run["sim"], run["collisions"]) == (True, sim, [])
    if run["physics"] == "contact":
        # The fixture and each fit have some play, and a round part may have turned.
        for planned, measured in zip(plan["parts"], run["parts"], strict=True):
            assert measured["position_error"] < 2.5e-3
            assert np.allclose(planned["pose"], measured["pose"], atol=0.2)
        return run
    # A part that stands from the start, or that the operator puts down, is exactly in place. An arm never is exact.
    by_arms = {s["part"] for s in takewhile(lambda s: s["skill"] != "operator", reversed(run["skills"]))}
    for planned, measured in zip(plan["parts"], run["parts"], strict=True):
        distance, angle = pose_difference(np.array(planned["pose"]), np.array(measured["pose"]))
        assert distance < 2e-4
        assert distance > 0 or measured["name"] not in by_arms
        assert angle < math.radians(0.2)
    return run


def assert_refused(done, *words):
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1), done.stderr
    assert all(word in done.stderr for word in words), done.stderr


@contextmanager
def started(*arguments, **options):
    """The command, which is killed at the end."""
    command = [sys.executable, "-m", "assembly_cli", *map(str, arguments)]
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    with subprocess.Popen(command, text=True, **streams) as process:
        try:
            yield process
        finally:
            process.kill()


def assert_sound(plan_file):
    command = [sys.executable, shared("tools/check_plan.py"), plan_file]
    checked = subprocess.run(command, capture_output=True, text=True, check=False)
    assert checked.stdout.startswith("sound"), checked.stdout + checked.stderr


def drive(controller, start, seconds):
    """Positions and velocities of an ideal robot, one row a cycle. Positions have one row more."""
    positions, velocities = [np.array(start, float)], []
    for _ in range(round(seconds / controller.period)):
        velocities.append(controller.step(positions[-1]).copy())
        positions.append(positions[-1] + controller.period * velocities[-1])
    return np.array(positions), np.array(velocities)


def assert_within_limits(controller, positions, velocities):
    limits = [controller.task.limits[joint] for joint in controller.joints]
    lower, upper, speed, acceleration = np.array([(j.lower, j.upper, j.velocity, j.acceleration) for j in limits]).T
    assert (positions >= lower - 1e-9).all()
    assert (positions <= upper + 1e-9).all()
    assert (np.abs(velocities) <= speed + 1e-9).all()
    assert (np.abs(np.diff(velocities, axis=0)) <= acceleration * controller.period + 1e-9).all()


def screwed(places, head=4):
    """Screws whose threads are 6 mm deep in a plate."""
    plate = block((-40, -40, 0), (40, 40, 10))
    solids = {f"screw_{n}": (rod(2, 4, 10) + rod(head, 10, 16)).translate((x, 0, 0)) for n, x in enumerate(places)}
    for x in places:
        plate -= rod(2, 3, 11).translate((x, 0, 0))
    joints = (lock("plate", name, (x, 0, 10)) for name, x in zip(solids, places, strict=True))
    mates = tuple(
        replace(m, name=f"thread_{n}", kind="screw", is_screw=True, pitch=PITCH) for n, m in enumerate(joints)
    )
    return assembly_of({"plate": plate} | solids, mates=mates, grounded=("plate",))
