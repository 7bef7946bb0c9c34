import shutil
import socket

import pytest
from samples import ROOT, cad_assembly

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
        ("[0.55, 0, 0]", "[1.55, 0, 0]", "Move `workpiece`"),
        ("[0.55, 0, 0]", "[0.55, 0, 0.1]", "Add the table to the URDF"),
        ("stroke: 0.1", "stroke: 0.08", "Correct the tool link, `stroke`"),
        ("[0, 0.2, 0, -1.4", "[0, 1.5, 0, -1.4", "Change `home`"),
        ("[0.1, 0.2], to: [0.75, 0.7]", "[2, 2], to: [3, 3]", "kit area 1 is within reach. Move it"),
        ("tool: tcp", "tool: tpc", "line 10, arm 1, tool: no link named 'tpc'"),
    ],
)
def test_a_mistake_in_a_cell_comes_with_its_remedy(tmp_path, old, new, remedy):
    file = shutil.copytree(OWN_CELL, tmp_path / "cell") / "cell.yaml"
    file.write_text(file.read_text().replace(old, new))
    assert remedy in faults("--cell", file)


def test_a_missing_master_is_a_fault_when_ros_is_asked_for():
    assert "ROS 1 cannot be imported" in (found := faults("--ros")) or "No master answers" in found
