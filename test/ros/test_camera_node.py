import json
import os
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from camera_rig import picture, with_small_camera
from samples import ROOT, assembly_of, block, rod

from assembly_base.transforms import pose, pose_difference, rpy_rotation
from benchmarks.robots.cells import ONE_ARM
from cad_assembly_planner.exports.plan_file import save_plan
from cad_assembly_planner.planning import make_plan
from cad_assembly_planner.readers.own_formats.cell_file import load_cell
from cad_assembly_planner.readers.own_formats.plan_file import load_plan
from etasl_py_controller.robot_model.kinematics import PoseFunction

FOLDER = Path(__file__).parent
NUDGE = (0.004, -0.003, 0)  # m by which the parts move after the plan is fitted
SOLIDS = {"1 base": block((-25, -20, 0), (25, 20, 16)) - rod(8.2, 4, 17, x=6), "plug": rod(8, 4, 24, x=6)}


@pytest.mark.slow
def test_a_job_picks_loose_parts_where_the_node_last_saw_them(tmp_path):
    if not shutil.which("roslaunch") or "ROS_PACKAGE_PATH" not in os.environ:
        pytest.skip("ROS is not set up; use ./run test")
    cell = with_small_camera(load_cell(ONE_ARM), above=(0.45, 0.4))
    plan = make_plan(assembly_of(SOLIDS), cell)
    laid = {"1 base": pose((0.4, 0.36, 0), rpy_rotation((0, 0, 2.0))), "plug": pose((0.52, 0.42, -0.004))}
    nudged = {name: pose(NUDGE) @ at for name, at in laid.items()}
    clouds = ([(plan.assembly.parts[name].mesh, at) for name, at in poses.items()] for poses in (laid, nudged))
    np.savez(tmp_path / "clouds.npz", **{n: picture(cell, c) for n, c in zip(("laid", "nudged"), clouds, strict=True)})
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = str(probe.getsockname()[1])
    ros = {"ROS_MASTER_URI": f"http://127.0.0.1:{port}", "ROS_IP": "127.0.0.1", "ROS_HOME": str(tmp_path)}
    environment = (
        os.environ | ros | {"PYTHONPATH": f"{FOLDER}:{FOLDER.parent}:{ROOT}:{os.environ.get('PYTHONPATH', '')}"}
    )
    node = [sys.executable, ROOT / "nodes/camera", "__ns:=assembly", f"_plan:={save_plan(plan, tmp_path)}"]
    with ExitStack() as stack:
        for command in (["rosmaster", "--core", "-p", port], [*node, f"_output:={tmp_path}/seen"]):
            stack.callback(stack.enter_context(subprocess.Popen(command, env=environment)).terminate)
        client = [sys.executable, FOLDER / "camera_client.py", tmp_path, ONE_ARM]
        done = subprocess.run(client, env=environment, stdout=subprocess.PIPE, timeout=300, check=True)
    answers, run = json.loads(done.stdout.splitlines()[-1]), json.loads((tmp_path / "job/run.json").read_text())
    frame, at = answers["poses"]["1 base"]
    assert frame == cell.robot.root
    assert np.less(pose_difference(np.array(at), laid["1 base"]), (3e-4, 0.01)).all()
    assert all("No cloud has come" in answers[key] for key in ("too_early", "moved"))
    assert answers["fitted"] == f"{tmp_path}/seen/plan.json builds the product."
    assert run["ok"], run["summary"]
    fitted, (arm,) = load_plan(tmp_path / "seen/plan.json").robots, cell.arms.values()
    tool = PoseFunction(cell.robot, arm.joints, [(arm.tool, pose())])
    grips = [tool(np.array(joints))[0, :3, 3] for joints in answers["grips"]]
    picks, places = ([skill for skill in fitted.skills if skill.kind == kind] for kind in ("grasp", "insert"))
    picked = [(fitted.kit[skill.part] @ skill.part_from_tool)[:3, 3] + NUDGE for skill in picks]
    placed = [(skill.poses[skill.part] @ skill.part_from_tool)[:3, 3] for skill in places]
    assert np.array(grips) == pytest.approx(np.array([picked[0], placed[0], picked[1], placed[1]]), abs=5e-4)
