"""What a real cell adds to the services of every cell: its guards, its devices' readiness, and poses from topics."""

import math
import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import rospy
from cad_assembly.srv import LoadPlan
from geometry_msgs.msg import Pose, PoseStamped

from assembly_base.errors import HardwareError, InputError, unknown_name
from assembly_base.transforms import Array, is_rigid, pose
from assembly_devices.devices import Devices
from assembly_executive.ros.calls import LOAD_SERVICE
from assembly_executive.safety.guards import require_inside, workspace_guards
from assembly_executive.safety.start_check import AT_HOME
from assembly_executive.tracker import PartTracker
from assembly_ros.cell_services import CellServices
from assembly_ros.grippers import RealGripper
from assembly_ros.grippers.device import GripperDevice
from assembly_ros.job_loading import RESTARTED, LoadedJob, job_of
from cad_assembly_planner.model.cell import Cell
from cad_assembly_planner.model.plan import Plan
from cad_assembly_planner.readers.own_formats.plan_file import load_plan_archive
from etasl_py_controller.control.guards import DataAge, Displacement
from etasl_py_controller.ros.channels import pose_of
from etasl_py_controller.ros.either_stamped import subscribe_either
from etasl_py_controller.ros.force_topics import TARE_SERVICE, ForceTopics
from etasl_py_controller.ros.manager_node import ManagerNode
from etasl_py_controller.ros.nodes import parameter, serve, serve_trigger
from kuka_rsi_hw.ros.robotiq import RobotiqGripper

DEVICE_TIMEOUT, POLL = 10.0, 0.05  # s for every device to be heard, before the job starts


class RealCell:
    """`measured` gives the arms' joint positions. `check` refuses a plan that this kind of robot cannot carry out."""

    def __init__(
        self,
        cell: Cell,
        node: ManagerNode,
        measured: Callable[[], Array],
        grippers: Mapping[str, RealGripper],
        forces: Mapping[str, ForceTopics],
        check: Callable[[Plan], None] = lambda _: None,
    ) -> None:
        self._cell, self._node, self._measured = cell, node, measured
        self._forces, self._check_robot = forces, check
        self._period = node.manager.hardware.period
        self._loaded: LoadedJob | None = None
        self._frames = {"": pose()} | cell.fixed_links
        self._ages = [gripper.age for gripper in grippers.values() if gripper.age]
        self._displacement = Displacement(cell.arm_joints, AT_HOME)
        node.manager.guards += [*workspace_guards(cell, self._period), *self._ages]
        self._ages += [force.age for force in forces.values()]
        self._has_waited = False
        self._inactive = {name: gripper for name, gripper in grippers.items() if isinstance(gripper, RobotiqGripper)}
        rospy.set_param("robot_description", cell.robot.urdf)
        self._grippers = {name: GripperDevice(gripper) for name, gripper in grippers.items()}
        self._devices = Devices(node.manager.hardware, self._grippers, forces)
        self._services = CellServices(cell, node, self._devices, measured, self._prepare)
        serve(LOAD_SERVICE, LoadPlan, self._load)

    def fingers(self) -> dict[str, float]:
        """Returns the last position that each gripper has reported."""
        arms = ((self._cell.arms[name], gripper.width) for name, gripper in self._grippers.items())
        return {
            arm.gripper.joint: arm.gripper.position(width) for arm, width in arms if arm.gripper.joint and width >= 0
        }

    def offer_tare(self) -> None:
        """Offers one service that tares every sensor."""
        serve_trigger(TARE_SERVICE, self._tare)

    def _tare(self) -> None:
        for force in self._forces.values():
            force.tare()

    def _load(self, request: Any) -> None:
        plan = load_plan_archive(request.archive, from_home=not request.goes_on)
        self._check(plan)
        job = job_of(plan)
        if request.goes_on:
            if self._loaded is None:
                raise InputError(RESTARTED)
            has_failed = self._loaded.plugin.fault is not None
            self._loaded.continue_with(job)
            if has_failed:  # the operator may have had to free the arm, and the resumed job checks where it is
                self._displacement.resting = None
            return
        topics = parameter("part_topics", {}).mapping((), job.assembly.parts)
        max_age = parameter("part_max_age").positive() if rospy.has_param("part_max_age") else math.inf
        self._loaded = self._services.load(job, job.start)
        assert self._services.tracked is not None
        self._services.tracked.watched, tracker = list(topics), self._services.tracked.tracker
        self._displacement.resting = self._cell.home[: len(self._cell.arm_joints)]
        self._node.manager.guards.append(self._displacement)
        for part, topic in topics.items():
            age = DataAge(rospy.resolve_name(topic.text()), max_age, self._period)
            self._ages.append(age)
            self._node.manager.guards.append(age)
            subscribe_either(topic.text(), Pose, PoseStamped, partial(self._see, tracker, part, age))

    def _check(self, plan: Plan) -> None:
        robots = plan.with_robots
        if not robots.cell.matches(self._cell):
            raise InputError("the plan was made for another cell than this node's. Plan again.")
        require_inside(robots, self._cell, self._period)
        self._check_robot(plan)

    def _prepare(self) -> None:
        self._wait_for_devices()
        self._activate_grippers(self._measured())

    def _wait_for_devices(self) -> None:
        """A job begins by observing the cell, which it must not do before every device has been heard."""
        deadline = time.monotonic() + DEVICE_TIMEOUT
        while not self._has_waited:
            silent = [age.complaint for age in self._ages if age.complaint != age.trouble]
            if silent and time.monotonic() > deadline:
                raise HardwareError(f"The cell is not ready: {silent[0]}.")
            self._has_waited = not silent
            time.sleep(POLL)

    def _activate_grippers(self, measured: Array) -> None:
        """Activation makes a full stroke. So it is done at home, and not at the first grip, when the arm is moving."""
        for name, gripper in list(self._inactive.items()):
            arm = self._cell.arms[name]
            if abs(measured[arm.span] - arm.home).max() <= AT_HOME:
                gripper.prepare()
                del self._inactive[name]

    def _see(self, tracker: PartTracker, part: str, age: DataAge, message: Any, frame: str) -> None:
        known, seen = self._frames.get(frame.lstrip("/")), pose_of(message)
        if known is None or not is_rigid(seen):
            cause = unknown_name("fixed link", frame, filter(None, self._frames)) if known is None else "it is no pose."
            rospy.logerr_throttle(10, "The pose of %r is ignored: %s", part, cause)
        else:
            tracker.see(part, known @ seen)
            age.refresh()
