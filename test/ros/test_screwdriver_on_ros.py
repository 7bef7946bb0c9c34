import json
import os
import socket
import subprocess

import pytest
from samples import screwed

from cad_assembly_planner.exports.plan_file import save_plan
from cad_assembly_planner.planning import make_plan


@pytest.mark.skipif("ROS_PACKAGE_PATH" not in os.environ, reason="ROS is not set up; use ./run test")
def test_the_simulated_cell_node_drives_the_screw_of_a_stored_plan(dual_ur5, tmp_path):
    plan = make_plan(screwed((0,)), dual_ur5)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    arguments = (f"assembly:={save_plan(plan, tmp_path / 'plan')}", "planner:=false", "speed:=4", f"output:={tmp_path}")
    ros = {"ROS_MASTER_URI": f"http://127.0.0.1:{port}", "ROS_HOME": str(tmp_path)}
    launch = ["roslaunch", "-p", str(port), "cad_assembly", "sim.launch", *arguments]
    subprocess.run(launch, env=os.environ | ros, timeout=300, check=True)
    run = json.loads((tmp_path / "run.json").read_text())
    assert (run["ok"], run["by_robot"], list(plan.robots.cell.tools)) == (True, ["screw_0"], ["driver"])
