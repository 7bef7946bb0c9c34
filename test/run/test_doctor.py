import shutil
import socket

import pytest
from samples import ROOT, cad_assembly

pytestmark = pytest.mark.slow

OWN_CELL = ROOT / "examples/seven_axis_cell"


@pytest.fixture(autouse=True)
def no_master(monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("ROS_MASTER_URI", f"http://127.0.0.1:{closed.getsockname()[1]}")
        monkeypatch.setenv("ROS_IP", "127.0.0.1")
        yield


def faults(*arguments):
    done = cad_assembly("doctor", *arguments)
    found = [line for line in done.stdout.splitlines() if line.startswith("FAULT")]
    assert (done.returncode, done.stderr) == (bool(found), "")
    return " ".join(found)


@pytest.mark.parametrize("cell", ["dual_ur5", "dual_ur5_vacuum", "kr6", OWN_CELL / "cell.yaml"])
def test_the_shipped_cells_are_sound(cell):
    assert faults("--cell", cell) == ""


@pytest.mark.parametrize(
    ("old", "new", "remedy"),
    [
        ("[0.55, 0, 0]", "[0.99, 0.79, 0]", "Move `workpiece`"),
        ("closed: 0, open: 0.05", "closed: 0.05, open: 0", "100.0 mm apart at `closed`"),
        ("pad: [0.018, 0.018]", "pad: [18, 18]", "pad: give it in metres"),
        ("tool: tcp", "tool: flange", "the pads are 161 mm from the tool link"),
        ("to: [0.75, 0.7]", "to: [0.75, 0.9]", "kit area 1: (0.1, 0.9) is off the table"),
        ('effort="176"', 'effort="10"', "cannot follow in simulation. Check its effort limit"),
        (
            '<link name="world"/>',
            '<link name="world"><xacro:block xyz="0.55 0 0.2" size="0.3 0.3 0.04"/></link>',
            "It lies under 'world'. If that is the table, give `workpiece` its height of 0.22",
        ),
        ('filename="meshes/${name}.stl"', 'filename="meshes/${name}.stl" scale="1000 1000 1000"', "Correct its scale"),
        ("[0.55, 0, 0]", "[0.55, 0, 0.1]", "Add the table to the URDF"),
        ("stroke: 0.1", "stroke: 0.08", "100.0 mm at `open`. Correct `stroke`"),
        ("[0, 0.2, 0, -1.4", "[0, 1.5, 0, -1.4", "Change `home`"),
        ("[0.1, 0.2], to: [0.75, 0.7]", "[0.9, 0.7], to: [1, 0.8]", "kit area 1 is within reach. Move it"),
        ("tool: tcp", "tool: tpc", "line 10, arm 1, tool: no link named 'tpc'"),
    ],
)
def test_a_mistake_in_a_cell_comes_with_its_remedy(tmp_path, old, new, remedy):
    folder = shutil.copytree(OWN_CELL, tmp_path / "cell")
    for file in (folder / "cell.yaml", folder / "robot.urdf.xacro"):
        file.write_text(file.read_text().replace(old, new))
    assert remedy in faults("--cell", folder / "cell.yaml")


def test_a_missing_master_is_a_fault_when_ros_is_asked_for():
    assert "ROS 1 cannot be imported" in (found := faults("--ros")) or "No master answers" in found


@pytest.mark.parametrize(("link", "is_sound"), [("gripper_sc", True), ("cover", False)])
def test_a_cell_is_proven_by_a_job_and_self_collision_capsules_do_not_count(tmp_path, link, is_sound):
    urdf = shutil.copytree(ROOT / "examples/lab", tmp_path / "cell") / "robot.urdf.xacro"
    capsule = f"""<link name="{link}"><xacro:along_y radius="0.03" start="-0.05" end="0.05" z="0.165"/></link>
        <xacro:fixed_joint name="capsule" parent="gripper" child="{link}"/></robot>"""
    urdf.write_text(urdf.read_text().replace("</robot>", capsule))
    found = faults("--cell", urdf.with_name("cell.yaml"))
    assert found == "" if is_sound else "cannot put a peg into a block" in found
