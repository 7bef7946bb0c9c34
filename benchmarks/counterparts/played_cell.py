"""Launches a real job on devices that this process plays, brings about some trouble, and prints what happened as JSON.

Arguments: the plan's folder, the cell, its grippers (robotiq, action or digital), the trouble, and the speed.
"""

import json
import math
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from xmlrpc.client import ServerProxy

import numpy as np
import rosgraph
import rospy
from rosmaster.master import Master
from std_msgs.msg import String
from std_srvs.srv import Trigger

from assembly_base.transforms import pose
from benchmarks.counterparts.played_devices import Fingers, GripperAction, Robotiq, RsiArm, Sensor, VelocityArm
from cad_assembly_planner.model.cell import Arm, Cell
from cad_assembly_planner.model.plan import Grip, Plan
from cad_assembly_planner.readers.own_formats.cell_file import load_cell
from cad_assembly_planner.readers.own_formats.plan_file import load_plan
from etasl_py_controller.robot_model.kinematics import PoseFunction

HELD_FORCE = 12.0  # N that the sensor shows while a part is held
TIMEOUT = 400.0  # s
LIFTED_AWAY = 0.06  # m from a grip, past which the lowest height of the tool is noted


def _free_port(kind: socket.SocketKind) -> int:
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def _planned_grips(plan: Plan, arm: Arm) -> tuple[list[float], list[np.ndarray]]:
    """Returns the widths of the arm's parts, and its joints at each grip and release."""
    robots, widths, places, joints, is_closed = plan.with_robots, [], [], arm.home, False
    for action in (action for skill in robots.skills if skill.arm == arm.name for action in skill.actions):
        if not isinstance(action, Grip):
            joints = action.trajectory.positions[-1]
        elif action.closes != is_closed:
            widths, places, is_closed = widths + [action.width] * action.closes, [*places, joints], action.closes
    return widths, places


class PlayedArm:
    def __init__(self, plan: Plan, cell: Cell, arm: Arm, gripper: str, offset: float, port: int) -> None:
        is_kuka = cell.driver == "rsi"
        prefix, own = "/" if len(cell.arms) == 1 else f"/{arm.name}/", "/" if is_kuka else f"/assembly/arms/{arm.name}/"
        start = arm.home + offset
        self.robot = RsiArm(port, start) if is_kuka else VelocityArm(prefix, list(arm.joints), start)
        widths, self.places = _planned_grips(plan, arm)
        self.fingers, self.start = Fingers(widths, lambda: self.robot.positions), start
        self._tool = PoseFunction(cell.robot, arm.joints, [(arm.tool, pose())])
        self.sensor = Sensor(prefix + ("netft_data" if is_kuka else "wrench"), self._force)
        rospy.set_param("/force/tool_mass" if is_kuka else f"{own}tool_mass", 0.0)
        if gripper == "robotiq":
            self.gripper = Robotiq(prefix, self.fingers, arm.gripper.stroke)
        elif gripper == "action":
            rospy.set_param(f"{own}gripper", {"type": "action", "name": f"{prefix}gripper_cmd"})
            GripperAction(f"{prefix}gripper_cmd", self.fingers)
        else:
            rospy.set_param("/gripper", {"type": "digital", "close": "GPIO.01", "holding": "GPIO.02", "seconds": 0.2})
            self.robot.fingers = self.fingers

    def _force(self) -> float:
        return HELD_FORCE * (self.fingers.held is not None)

    def height(self) -> float:
        return float(self._tool(np.array(self.robot.positions))[0, 2, 3])

    def distance(self, joints: np.ndarray, other: np.ndarray | None = None) -> float:
        """Between the tool's places at two joint positions. The second is the present one by default."""
        ends = (self._tool(np.array(at))[0, :3, 3] for at in (joints, self.robot.positions if other is None else other))
        return float(np.linalg.norm(np.subtract(*ends)))


def _bring_about(trouble: str, arm: PlayedArm, namespace: str) -> None:
    if trouble == "force":
        arm.sensor.force = lambda: 500.0
    elif trouble == "zero_force":
        arm.sensor.force = lambda: 0.0
    elif trouble in ("gripper", "sensor"):
        getattr(arm, trouble).is_silent = True
    elif trouble == "protective_stop":
        arm.robot.is_stopped = True
    elif trouble == "killed":
        node = ServerProxy(rosgraph.Master("/played").lookupNode(f"{namespace}/cell"))
        os.kill(node.getPid("/played")[2], signal.SIGKILL)


def main(folder: Path, cell: str, gripper: str, trouble: str, speed: str) -> None:
    master = Master(_free_port(socket.SOCK_STREAM))
    os.environ |= {"ROS_MASTER_URI": f"http://127.0.0.1:{master.port}", "ROS_HOME": str(folder), "ROS_IP": "127.0.0.1"}
    master.start()
    rospy.init_node("played", argv=[], disable_signals=True)
    rospy.set_param("/run_id", "played")
    plan, loaded, port = load_plan(folder / "plan.json"), load_cell(cell), _free_port(socket.SOCK_DGRAM)
    arms = [PlayedArm(plan, loaded, arm, gripper, 0.1 * (trouble == "start"), port) for arm in loaded.arms.values()]
    output, namespace = folder / f"{gripper}-{trouble}", "" if loaded.driver == "rsi" else "/assembly"
    launch = ["ros_control_job.launch"]
    if not namespace:
        launch = ["kuka_job.launch", "sim:=false", f"listen_port:={port}", "correction_limit:=180"]
        launch.append(f"force_guided:={plan.with_robots.is_force_guided}")
        rospy.Subscriber("/rsi/state", String, lambda state: state.data == "waiting" and arms[0].robot.start())
    launch += [f"assembly:={folder}/plan.json", f"cell:={cell}", f"output:={output}", f"speed:={speed}"]
    launch.append(f"step_by_step:={trouble == 'jogged'}")
    states: list[str] = []
    rospy.Subscriber(f"{namespace}/executive/state", String, lambda state: states.append(state.data))
    found: dict[str, object] = {}
    with (folder / "launch.log").open("w") as log:
        command = ["roslaunch", "--skip-log-check", "cad_assembly", *launch, "planner:=false"]
        with subprocess.Popen(command, stdout=log, stderr=log) as process:
            try:
                found = _watch(process.poll, arms, states, trouble, namespace)
            finally:
                process.send_signal(signal.SIGINT)
    with suppress(FileNotFoundError):
        found["run"] = json.loads((output / "run.json").read_text())
    grips = [(arm, *pair) for arm in arms for pair in zip(arm.fingers.grips, arm.places, strict=False)]
    found |= {"grips": len(grips), "planned_grips": sum(len(arm.places) for arm in arms)}
    found["grip_error"] = max((arm.distance(*pair) for arm, *pair in grips), default=None)
    found["moved"] = max(arm.distance(arm.start) for arm in arms)
    if gripper == "robotiq" and arms[0].gripper.activated_at is not None:
        found["moved_before_activation"] = arms[0].distance(arms[0].start, arms[0].gripper.activated_at)
    print(json.dumps(found), flush=True)
    os._exit(0)  # the master's threads would keep it alive


def _watch(
    ended: Callable[[], int | None], arms: list[PlayedArm], states: list[str], trouble: str, namespace: str
) -> dict[str, object]:
    """Confirms what the job asks, and starts the trouble once a tool has gone 5 cm. Returns how far that went on."""
    deadline, found = time.monotonic() + TIMEOUT, dict[str, object]()
    troubled: tuple[PlayedArm, np.ndarray] | None = None
    while ended() is None and time.monotonic() < deadline:
        time.sleep(0.01)
        if arms[0].fingers.held is not None and arms[0].distance(arms[0].fingers.grips[-1]) > LIFTED_AWAY:
            found["height"] = min(found.get("height", math.inf), arms[0].height())
        state = states.pop(0) if states else ""
        if state == "paused" and "moved_before_confirmation" in found:
            if arms[0].fingers.grips:  # the first skill is done
                time.sleep(1.5)
                arms[0].robot.positions = arms[0].robot.positions + 0.05
                troubled = arms[0], arms[0].robot.positions
                time.sleep(0.5)
            rospy.ServiceProxy(f"{namespace}/executive/step", Trigger)()
        if state.startswith("waiting"):
            time.sleep(1.0)
            found.setdefault("moved_before_confirmation", max(arm.distance(arm.start) for arm in arms))
            rospy.ServiceProxy(f"{namespace}/executive/confirm", Trigger)()
        for arm in arms:
            if troubled is None and trouble not in ("none", "jogged") and arm.distance(arm.start) > 0.05:
                before = arm.robot.positions
                time.sleep(0.05)
                found["speed"] = arm.distance(before) / 0.05
                _bring_about(trouble, arm, namespace)
                troubled = arm, arm.robot.positions
    if troubled is not None:
        time.sleep(0.3)
        found["went_on"] = troubled[0].distance(troubled[1])
    found["commanded"] = max(float(np.abs(getattr(arm.robot, "command", 0)).max()) for arm in arms)
    return found


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
