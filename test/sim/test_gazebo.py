"""With a real gzserver. `./run bench gazebo` has the long jobs and the twenty cold starts."""

import json
import os
import signal
from contextlib import closing, suppress
from itertools import product
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pytest
from lxml import etree
from samples import (
    HINGE,
    assembly_of,
    assert_assembled,
    block,
    cad_assembly,
    peg_in_block,
    shared,
    started,
    write_meshes,
)
from waiting import eventually

from assembly_base.errors import HardwareError
from assembly_base.transforms import pose, pose_difference
from assembly_sim.gazebo.scene import WORLD_FILE, scene_files
from assembly_sim.welded.cell import simulate

pytestmark = pytest.mark.gazebo
NAMES = ['a::b "c" 1', "it's <é>"]


def descendants(pid):
    found = []
    with suppress(OSError):
        for children in Path(f"/proc/{pid}/task").glob("*/children"):
            found += [each for child in map(int, children.read_text().split()) for each in (child, *descendants(child))]
    return found


def is_alive(pid, name=""):
    try:
        status = Path(f"/proc/{pid}/stat").read_text()
    except OSError:
        return False
    return f"({name}" in status and status.rpartition(") ")[2][0] != "Z"


@pytest.fixture
def cell(dual_ur5):
    simulated = simulate(
        dual_ur5, assembly_of({"cube": block((0, 0, 0), (30, 30, 30))}), {"cube": pose((0.4, 0, 0.1))}, "gazebo"
    )
    with closing(simulated.physics):
        yield simulated


@pytest.mark.parametrize("name", ["hinge", "box"])
def test_a_shipped_example_is_assembled(tmp_path, name):
    assert cad_assembly("demo", name, "--sim", "gazebo", "-o", tmp_path).returncode == 0
    assert_assembled(tmp_path, "gazebo")


def test_beam_is_assembled(tmp_path):
    assert (
        cad_assembly("run", shared("assemblies/beam"), "--units", "cm", "--sim", "gazebo", "-o", tmp_path).returncode
        == 0
    )
    assert_assembled(tmp_path, "gazebo")


def test_odd_names_survive_a_kit_5_mm_off_and_a_dropped_part(tmp_path):
    source = write_meshes(tmp_path / "in", dict(zip(NAMES, peg_in_block().values(), strict=True)))
    options = ("--units", "mm", "--sim", "gazebo", "--kit-offset", 4, -3, "--inject", f"drop:{NAMES[0]}")
    done = cad_assembly("run", source, *options, "-o", tmp_path)
    assert done.returncode == 0, done.stderr
    run = assert_assembled(tmp_path, "gazebo")
    assert ([part["name"] for part in run["parts"]], "dropped" in run["log"][0]) == (NAMES, True)


def test_the_scene_has_each_parts_mass_and_inertia(dual_ur5):
    assembly = assembly_of({NAMES[0]: block((0, 0, 0), (100, 20, 10))})
    files = scene_files(dual_ur5, assembly, {NAMES[0]: pose((0.1, 0.2, 0))}, dual_ur5.home)
    include = etree.fromstring(files[WORLD_FILE]).findall("world/include")[-1]
    model = etree.fromstring(files[f"models/{include.findtext('uri').removeprefix('model://')}/model.sdf"])
    assert (unquote(include.findtext("name")), include.findtext("pose")[:9]) == (f"part_{NAMES[0]}", "0.1 0.2 0")
    values = [float(model.findtext(f".//{name}")) for name in ("mass", "izz")]
    assert values == pytest.approx([0.024, 0.024 * (0.1**2 + 0.02**2) / 12])


def test_a_part_stays_where_it_is_linked_and_falls_when_it_is_not(cell):
    for _ in range(100):
        cell.write(np.zeros(12))
    assert pose_difference(cell.true_pose("cube"), pose((0.4, 0, 0.1)))[0] < 1e-5
    cell.drop("cube")
    for _ in range(400):
        cell.write(np.zeros(12))
    landed = cell.true_pose("cube")
    assert landed[2, 3] == pytest.approx(0, abs=5e-4)
    for _ in range(1000):
        cell.write(np.zeros(12))
    assert max(pose_difference(cell.true_pose("cube"), landed)) < 1e-5


def test_gazebos_wrist_feels_what_mujocos_does(cell, dual_ur5):
    cells = (cell, simulate(dual_ur5, assembly_of({}), {}))
    for speed, each in product(np.r_[np.sin(np.linspace(0, np.pi, 200)) ** 2, np.zeros(50)], cells):
        each.write(speed * np.tile([0, 0, 0, 1.5, 2, 1], 2))
    gazebo, mujoco = (each.physics.wrench(dual_ur5.wrist(dual_ur5.arms["left"])) for each in cells)
    assert (np.abs(mujoco[:5]).min() > 0.1, gazebo) == (True, pytest.approx(mujoco, abs=0.03))


@pytest.mark.parametrize(
    ("blow", "message"), [(signal.SIGKILL, "has died"), (signal.SIGSTOP, "has not answered for 3 s")]
)
def test_a_dead_or_hanging_server_is_an_error_and_leaves_nothing(cell, blow, message):
    processes = [cell.physics.server.pid, *descendants(cell.physics.server.pid)]
    os.kill(next(pid for pid in processes if is_alive(pid, "gzserver")), blow)
    with pytest.raises(HardwareError, match=f"gzserver {message}"):
        [cell.write(np.zeros(12)) for _ in range(1000)]
    eventually(lambda: not any(map(is_alive, processes)))


@pytest.mark.parametrize("blow", [signal.SIGTERM, signal.SIGKILL])
def test_no_process_outlives_a_run_that_is_ended(tmp_path, blow):
    with started("run", HINGE, "--sim", "gazebo", "--step", "-o", tmp_path) as run:
        eventually(lambda: "Paused" in run.stderr.readline())
        processes = descendants(run.pid)
        assert any(is_alive(pid, "gzserver") for pid in processes)
        run.send_signal(blow)
        assert run.wait() == (130 if blow == signal.SIGTERM else -blow)
    eventually(lambda: not any(map(is_alive, processes)))
    assert json.loads((tmp_path / "journal.json").read_text())["finished"] == []
