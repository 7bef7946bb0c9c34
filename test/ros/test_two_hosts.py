"""The planner on one host and the cell on another: two network namespaces, joined by a cable and to nothing else."""

import json
import os
import shutil
import signal
import subprocess

import pytest
from samples import HINGE

ADDRESSES = {"cell": "10.213.0.1", "planner": "10.213.0.2"}


@pytest.fixture
def on_host(tmp_path):
    if os.geteuid() or not shutil.which("ip") or "ROS_PACKAGE_PATH" not in os.environ:
        pytest.skip("network namespaces need root and iproute2; use ./run test as root")
    spaces, processes = {host: f"cad_{host}_{os.getpid()}" for host in ADDRESSES}, []

    def ip(words):
        subprocess.run(["ip", *words.split()], check=True)

    def start(host, *command):
        ros = {"ROS_IP": ADDRESSES[host], "ROS_MASTER_URI": f"http://{ADDRESSES['cell']}:11311", "ROS_HOME": tmp_path}
        processes.append(subprocess.Popen(["ip", "netns", "exec", spaces[host], *command], env=os.environ | ros))
        return processes[-1]

    try:
        for space in spaces.values():
            ip(f"netns add {space}")
        ip(f"link add cable netns {spaces['cell']} type veth peer name cable netns {spaces['planner']}")
        for host, space in spaces.items():
            for words in (f"address add {ADDRESSES[host]}/30 dev cable", "link set cable up", "link set lo up"):
                ip(f"-n {space} {words}")
        yield start
    finally:
        for process in processes:
            process.send_signal(signal.SIGTERM)
            process.wait()
        for space in spaces.values():
            ip(f"netns delete {space}")


def test_the_plan_comes_from_a_host_that_alone_has_the_files(on_host, tmp_path):
    (folder := tmp_path / "cad").mkdir()
    private = 'mount --bind "$0" "$1" && exec rosrun cad_assembly planner'
    on_host("planner", "unshare", "--mount", "sh", "-c", private, HINGE, folder)
    arguments = (f"assembly:={folder}", "planner:=false", "speed:=4", f"output:={tmp_path}")
    on_host("cell", "roslaunch", "cad_assembly", "sim.launch", *arguments).wait(600)
    assert (json.loads((tmp_path / "run.json").read_text())["ok"], list(folder.iterdir())) == (True, [])
