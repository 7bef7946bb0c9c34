"""The seven-axis example with a gripper whose fingers swing on a parallelogram, and with no masses at all."""

import math
import re
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import ROOT, assembly_of, block, peg_in_block

from assembly_base.transforms import pose
from assembly_executive.plan_job import plan_job
from assembly_run.simulation import run_job
from assembly_run.world.cells import welded_cell
from cad_assembly_planner.grasping.parallel_grasps import pinch
from cad_assembly_planner.model.mesh import from_manifold, to_manifold
from cad_assembly_planner.planning import make_plan
from cad_assembly_planner.readers.own_formats.cell_file import load_cell

LINK, HALF_STROKE = 0.06, 0.04
CLOSED = math.asin(HALF_STROKE / LINK)


def finger(name, side):
    def piece(link, parent, origin, size, centre, mimic):
        return f"""
        <link name="{link}"><xacro:block xyz="0 {centre}" size="0.018 0.008 {size}"/></link>
        <joint name="{link}_joint" type="revolute">
          <parent link="{parent}"/><child link="{link}"/><origin xyz="0 {origin}"/><axis xyz="{side} 0 0"/>
          <limit lower="-1" upper="1" effort="20" velocity="2"/>
          {f'<mimic joint="finger_joint" multiplier="{mimic}"/>' if mimic else ""}
        </joint>"""

    knuckle = piece(name, "flange", f"{side * 0.046} 0.03", LINK, f"0 {LINK / 2}", side < 0 and 1)
    return knuckle + piece(f"{name}_pad", name, f"0 {LINK}", 0.04, f"{-side * 0.002} 0.02", -1)


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    folder = shutil.copytree(ROOT / "examples/seven_axis_cell", tmp_path_factory.mktemp("own") / "cell")
    tool = '<link name="tcp"/><xacro:fixed_joint name="tip" parent="flange" child="tcp" xyz="0 0 0.11"/>'
    urdf, gripper = (folder / "robot.urdf.xacro").read_text(), finger("finger", 1) + finger("thumb", -1) + tool
    urdf = re.sub(r"<xacro:parallel_gripper .*?/>", gripper, urdf, flags=re.DOTALL)
    (folder / "robot.urdf.xacro").write_text(re.sub(r"<xacro:solid_cylinder .*?/>", "", urdf))
    ends = ("closed: 0, open: 0.05, stroke: 0.1", f"closed: {CLOSED}, open: 0, stroke: 0.08")
    (folder / "cell.yaml").write_text((folder / "cell.yaml").read_text().replace(*ends))
    return load_cell(folder / "cell.yaml")


@given(st.floats(0, CLOSED))
def test_the_width_and_the_advance_of_the_pads_are_those_of_the_linkage(cell, angle):
    gripper, width = cell.arms["arm"].gripper, 2 * (HALF_STROKE - LINK * math.sin(angle))
    assert (gripper.width(angle), gripper.position(width)) == pytest.approx((width, angle), abs=1e-4)
    assert gripper.reach(width) == pytest.approx(0.03 + LINK * math.cos(angle) + 0.04 - 0.009 - 0.11, abs=1e-4)


@pytest.mark.parametrize(("width", "is_caught"), [(70, True), (10, False)])
def test_pads_miss_what_they_draw_back_from_as_they_close(cell, width, is_caught):
    solid = to_manifold(from_manifold(block((-20, -width / 2, 15), (20, width / 2, 40))).scaled(1e-3))
    span = pinch(solid, pose(), cell.arms["arm"].gripper, 0.08)
    assert span == (pytest.approx((-0.035, 0.035)) if is_caught else None)


def test_it_assembles_with_its_pads_on_the_parts(cell):
    job = plan_job(make_plan(assembly_of(peg_in_block()), cell))
    result = run_job(job, welded_cell(job))
    assert (result.ok, result.execution.log) == (True, [])
    carrying = next(s for s in result.execution.finished if (s.skill, s.part) == ("insert", "peg"))
    angle = np.interp(carrying.end, result.recording.times, np.array(result.recording.joints)[:, -1])
    assert 2 * (HALF_STROKE - LINK * math.sin(angle)) == pytest.approx(0.01, abs=3e-4)
