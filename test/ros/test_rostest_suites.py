"""Runs each .test file with rostest, which gives it a roscore of its own."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from kuka_rsi_hw.hardware import listening_socket

FOLDER = Path(__file__).parent


@pytest.mark.parametrize("suite", sorted(file.name for file in FOLDER.glob("*.test")))
def test_suite_passes(suite, tmp_path):
    if not shutil.which("rostest") or "ROS_PACKAGE_PATH" not in os.environ:
        pytest.skip("ROS is not set up; use ./run test")
    with listening_socket(port=0) as probe:
        free_port = probe.getsockname()[1]
    environment = os.environ | {
        "RSI_PORT": str(free_port),
        "ROS_HOME": str(tmp_path),
        "ROS_IP": "127.0.0.1",
        "PYTHONPATH": f"{FOLDER}:{FOLDER.parent}:{os.environ['PYTHONPATH']}",
    }
    done = subprocess.run(["rostest", FOLDER / suite], capture_output=True, text=True, env=environment, check=False)
    assert "RESULT: SUCCESS" in done.stdout, done.stdout[-6000:] + done.stderr[-6000:]
    assert "TESTS: 0" not in done.stdout
