import shutil
from dataclasses import replace

import numpy as np
import pytest
import trimesh
from samples import ROOT, block

from assembly_report.page.cell_looks import link_looks
from assembly_run.stored_cell import urdf_as_stored
from cad_assembly_planner.exports.plan_file import save_plan
from cad_assembly_planner.model.appearance.link_shapes import shape_mesh
from cad_assembly_planner.model.mesh import from_manifold, stl_bytes, to_manifold
from cad_assembly_planner.readers.own_formats.cell_file import load_cell
from cad_assembly_planner.readers.own_formats.plan_file import load_plan

LINKS = """
<material name="red"><color rgba="1 0 0 1"/></material>
<link name="lamp"><visual><origin xyz="0 0 1"/><material name="red"/>
  <geometry><mesh filename="meshes/lamp.stl" scale="0.001 0.001 -0.001"/></geometry></visual></link>
<link name="sign"><visual><geometry><mesh filename="meshes/sign.dae"/></geometry></visual></link>
<link name="lost"><visual><geometry><mesh filename="package://nowhere/lost.stl"/></geometry></visual>
  <visual><geometry><box size="a b c"/></geometry></visual></link>
"""


def cell_with(urdf, folder):
    (folder / "robot.urdf").write_text(urdf)
    text = (ROOT / "config/cells/dual_ur5.yaml").read_text().replace("../../urdf/dual_ur5.urdf.xacro", "robot.urdf")
    (folder / "cell.yaml").write_text(text.replace("../", f"{ROOT}/config/"))
    return load_cell(folder / "cell.yaml")


def test_visual_meshes_are_drawn_in_their_colours_and_travel_with_the_plan(dual_ur5, hinge_plan, tmp_path):
    (tmp_path / "meshes").mkdir()
    (tmp_path / "meshes/lamp.stl").write_bytes(stl_bytes(from_manifold(block((0, 0, 0), (10, 20, 30)))))
    sign = trimesh.creation.box((0.1, 0.1, 0.1))
    sign.visual = trimesh.visual.TextureVisuals(
        material=trimesh.visual.material.PBRMaterial(baseColorFactor=(0, 0, 255, 255))
    )
    (tmp_path / "meshes/sign.dae").write_bytes(trimesh.exchange.dae.export_collada(sign))
    joint = '<joint name="{0}" type="fixed"><parent link="world"/><child link="{0}"/></joint>'
    more = LINKS + "".join(joint.format(name) for name in ("lamp", "sign", "lost"))
    cell = cell_with(dual_ur5.robot.urdf.replace("</robot>", f"{more}</robot>"), tmp_path)
    file = save_plan(replace(hinge_plan, robots=replace(hinge_plan.robots, cell=cell)), tmp_path / "plan")
    shutil.rmtree(tmp_path / "meshes")
    looks = link_looks(load_plan(file).robots.cell)
    ((lamp, colour),) = looks["lamp"]
    assert (colour, looks["sign"][0][1], "lost" in looks) == ((255, 0, 0), (0, 0, 255), False)
    assert lamp.bounds == pytest.approx(np.array([[0, 0, 0.97], [0.01, 0.02, 1]]))
    assert lamp.volume == pytest.approx(6e-6)


def test_a_plan_and_its_journal_stay_valid_when_only_the_looks_change(dual_ur5, hinge_plan, tmp_path):
    urdf = dual_ur5.robot.urdf
    repainted = cell_with(urdf.replace("0.5 0.72 0.88", "1 0 0"), tmp_path)
    moved = cell_with(urdf.replace("0 0.6 0", "0 0.61 0"), tmp_path)
    save_plan(hinge_plan, tmp_path)
    assert repainted.robot.urdf != urdf
    assert (repainted.matches(dual_ur5), moved.matches(dual_ur5)) == (True, False)
    assert (urdf_as_stored(repainted, tmp_path), urdf_as_stored(moved, tmp_path)) == (urdf, moved.robot.urdf)


@pytest.mark.parametrize("name", ["dual_ur5", "kr6"])
def test_a_shipped_arm_is_drawn_within_its_collision_shapes(name):
    def solid(shapes):
        first, *rest = (to_manifold(shape_mesh(shape, {}).moved(shape.link_from_shape)) for shape in shapes)
        return sum(rest, first)

    for link in (link for link in load_cell(name).robot.links.values() if link.shapes):
        drawn = solid(link.visuals)
        assert (drawn - solid(link.shapes)).volume() < 0.01 * drawn.volume(), link.name
