"""Imports other packages' message types if they are installed, and otherwise our copies with the same md5 sums.

For some packages, the build also offers the copies under the real names: see assembly_msgs/stand_in.py.in.
"""

from importlib import import_module
from typing import Any


def _real_or_ours(package: str, kind: str) -> Any:
    try:
        return import_module(f"{package}.{kind}")
    except ImportError:
        return import_module(f"cad_assembly.{kind}")


manager_srv = _real_or_ours("controller_manager_msgs", "srv")
manager_msg = _real_or_ours("controller_manager_msgs", "msg")
control_msg = _real_or_ours("control_msgs", "msg")
control_srv = _real_or_ours("control_msgs", "srv")
etasl_srv = _real_or_ours("etasl_ros_control_msgs", "srv")
robotiq_msg = _real_or_ours("robotiq_2f_gripper_control", "msg")
smach_msg = _real_or_ours("smach_msgs", "msg")
