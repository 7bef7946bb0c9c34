"""One job, and one suite for its skills, on each back end: in process, on sim.launch, and on a played KUKA.

The KUKA is a process of its own, which speaks only RSI and the topics of a Robotiq gripper and a force sensor.
"""

import json
import os
import socket
import subprocess
from dataclasses import replace

import pytest
from samples import assembly_of, block, cad_assembly, rod

from cad_assembly_planner.exports.plan_file import save_plan
from cad_assembly_planner.planning import make_plan
from cad_assembly_planner.readers.own_formats.cell_file import load_cell
from kuka_rsi_hw.hardware import listening_socket

SOLIDS = {
    "block": block((-45, -20, 0), (45, 20, 20)) - rod(5.25, 5, 21, x=-25) - rod(5.25, 5, 21, x=25),
    "peg": rod(5, 5, 50, x=-25),
    "plug": rod(5, 5, 50, x=25),
    "pad": block((-5, -10, 20), (5, 10, 24)),
}


@pytest.fixture(scope="module")
def plan_file(tmp_path_factory):
    """The pad is the operator's. The real plug is far thinner than the one that its grasp was planned for."""
    assembly = assembly_of(SOLIDS, grounded=("block",))
    assembly.parts["pad"] = replace(assembly.parts["pad"], deformable=True)
    plan = make_plan(assembly, load_cell("kr6"))
    thin = replace(plan.assembly.parts["plug"], mesh=assembly_of({"plug": rod(2.5, 5, 50, x=25)}).parts["plug"].mesh)
    plan = replace(plan, assembly=replace(plan.assembly, parts=plan.assembly.parts | {"plug": thin}))
    return save_plan(plan, tmp_path_factory.mktemp("plan"))


def in_process(plan_file, folder):
    cad_assembly("run", plan_file, "-o", folder)


def launched(file, plan_file, folder, *arguments):
    if "ROS_PACKAGE_PATH" not in os.environ:
        pytest.skip("ROS is not set up; use ./run test")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    job = (f"assembly:={plan_file}", f"output:={folder}", "planner:=false")
    ros = {"ROS_MASTER_URI": f"http://127.0.0.1:{port}", "ROS_HOME": str(folder)}
    launch = ["roslaunch", "-p", str(port), "cad_assembly", file, *job, *arguments]
    subprocess.run(launch, env=os.environ | ros, timeout=300, check=True)


def on_sim_launch(plan_file, folder):
    launched("sim.launch", plan_file, folder, "speed:=3")


def on_played_kuka(plan_file, folder):
    with listening_socket(port=0) as probe:
        port = probe.getsockname()[1]
    robot = ("force_guided:=true", "speed:=1.0", "correction_limit:=180", f"listen_port:={port}")
    launched("kuka_job.launch", plan_file, folder, *robot)


@pytest.fixture(scope="module", params=[in_process, on_sim_launch, on_played_kuka])
def run(request, plan_file, tmp_path_factory):
    request.param(plan_file, folder := tmp_path_factory.mktemp("run"))
    return json.loads((folder / "run.json").read_text())


def test_the_job_runs_to_its_end_under_contact(run):
    assert (run["ok"], run["physics"], run["collisions"]) == (True, "contact", []), run["summary"]
    assert run["summary"].splitlines()[1] == "Joins: 1 proven, 1 failed, 0 on a changed model, 1 by the operator."


def test_a_peg_is_grasped_felt_into_its_seat_and_released(run):
    assert (run["proven"], run["by_robot"]) == (["peg"], ["peg"])
    (insertion,) = run["insertions"]
    assert (insertion["part"], insertion["remaining"] < 5e-4, insertion["depth"] > 0.015) == ("peg", True, True)
    assert 4 < run["net_force"] < 30


def test_a_grasp_that_keeps_missing_is_laid_out_once_and_then_left_to_the_operator(run):
    assert [(step["part"], step["kind"]) for step in run["failed"]] == [("plug", "grasp_missed")]
    asked = [line.rpartition(". ")[2] for line in run["log"] if line.startswith("grasp 'plug' failed")]
    assert asked[-2:] == ["The operator is asked.", "The part is left to the operator."]


def test_the_operator_fits_their_own_part_and_the_failed_one(run):
    assert sorted(run["by_operator"]) == ["pad", "plug"]
    assert max(part["position_error"] for part in run["parts"]) < 5e-4
