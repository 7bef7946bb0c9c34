import numpy as np
import pytest

from assembly_base.transforms import pose
from assembly_executive.force_control.table_clearance import OVER_TABLE, WristOverTable
from cad_assembly_planner.scene.cell_shapes import CellShapes


@pytest.mark.parametrize("drop", [0.001, 2.0])
def test_a_wrist_follows_a_part_down_only_as_far_as_the_table(dual_ur5, drop):
    arm, shapes = dual_ur5.arms["left"], CellShapes(dual_ur5)
    poses, meshes = shapes.poses(dual_ur5.home), shapes.meshes()
    wrist = set(shapes.moved_by(arm.joints[-3])) - set(shapes.fingers())
    room = min(meshes[i].moved(poses[i]).bounds[0, 2] for i in wrist) - dual_ur5.workpiece[2] - OVER_TABLE
    shift = WristOverTable(dual_ur5, arm, np.array(arm.home)).kept_clear(pose((0.002, 0, -drop)))
    assert shift == pytest.approx(pose((0.002, 0, -min(drop, room))))
