"""Offers a real cell to the executive: its grippers, its force sensors, its guards and the tracking of its parts."""

import math
import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import rospy
from cad_assembly.srv import Grip, LoadPlan, Observe, PutParts, TakePeakForce
from geometry_msgs.msg import Pose, PoseStamped

from assembly_base.errors import HardwareError, InputError, unknown_name
from assembly_base.transforms import Array, is_rigid, pose
from assembly_executive.guards import require_inside, workspace_guards
from assembly_executive.job import wrench_input
from assembly_executive.ros.calls import GRIP_SERVICE, LOAD_SERVICE, OBSERVE_SERVICE, PEAK_SERVICE, PUT_SERVICE
from assembly_executive.start_check import AT_HOME
from assembly_executive.tracker import PartTracker
from assembly_ros.grippers import RealGripper
from assembly_ros.job_loading import RESTARTED, LoadedJob, job_of
from cad_assembly_planner.model.cell import Arm, Cell
from cad_assembly_planner.model.plan import Grip as PlannedGrip
from cad_assembly_planner.model.plan import Plan
from cad_assembly_planner.readers.own_formats.plan_file import load_plan_archive
from etasl_py_controller.control.guards import DataAge, Displacement
from etasl_py_controller.ros.channels import pose_message, pose_of, poses_by_name
from etasl_py_controller.ros.either_stamped import subscribe_either
from etasl_py_controller.ros.force_topics import TARE_SERVICE, ForceTopics
from etasl_py_controller.ros.manager_node import ManagerNode
from etasl_py_controller.ros.nodes import parameter, serve, serve_trigger
from kuka_rsi_hw.ros.robotiq import RobotiqGripper

DEVICE_TIMEOUT, POLL = 10.0, 0.05  # s for every device to be heard, before the job starts
SETTLED, SETTLING = 1e-4, 0.5  # rad, and s at most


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
        self._grippers, self._forces, self._check_robot = grippers, forces, check
        self._period = node.manager.hardware.period
        self.fingers: dict[str, float] = {}
        self._tracker: PartTracker | None = None
        self._loaded: LoadedJob | None = None
        self._frames = {"": pose()} | cell.fixed_links
        self._ages = [gripper.age for gripper in grippers.values() if gripper.age]
        self._displacement = Displacement(cell.arm_joints, AT_HOME)
        node.manager.guards += [*workspace_guards(cell, self._period), *self._ages]
        self._ages += [force.age for force in forces.values()]
        self._has_waited = False
        self._inactive = {name: gripper for name, gripper in grippers.items() if isinstance(gripper, RobotiqGripper)}
        rospy.set_param("robot_description", cell.robot.urdf)
        serve(LOAD_SERVICE, LoadPlan, self._load)
        serve(GRIP_SERVICE, Grip, self._grip)
        serve(OBSERVE_SERVICE, Observe, self._observe)
        serve(PUT_SERVICE, PutParts, self._put)
        serve(PEAK_SERVICE, TakePeakForce, self._take_peak)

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
        tracker = PartTracker(job.assembly, self._cell, job.start, self._setpoint)
        topics = parameter("part_topics", {}).mapping((), job.assembly.parts)
        max_age = parameter("part_max_age").positive() if rospy.has_param("part_max_age") else math.inf
        self._loaded = LoadedJob(self._node, job, tracker.pose)
        self._tracker, plugin = tracker, self._loaded.plugin
        self._displacement.resting = self._cell.home[: len(self._cell.arm_joints)]
        self._node.manager.guards.append(self._displacement)
        for arm, force in self._forces.items():
            force.listeners.append(partial(plugin.offer_input, wrench_input(self._cell, self._cell.arms[arm])))
        for part, topic in topics.items():
            age = DataAge(rospy.resolve_name(topic.text()), max_age, self._period)
            self._ages.append(age)
            self._node.manager.guards.append(age)
            subscribe_either(topic.text(), Pose, PoseStamped, partial(self._see, tracker, part, age))

    def _check(self, plan: Plan) -> None:
        robots = plan.with_robots
        if not robots.cell.matches(self._cell):
            raise InputError("the plan was made for another cell than this node's. Plan again.")
        if robots.cell.tools:
            raise InputError("the plan uses a screwdriver, which this node cannot work. Plan again with --no-tools.")
        for skill in robots.skills:
            if skill.kind == "press":
                raise InputError(
                    f"the plan presses {skill.part!r} home, which this node cannot track, since nothing is held. "
                    "Give the part a grasp that lasts to its seat, or list it as preassembled, and plan again."
                )
            if any(isinstance(action, PlannedGrip) and action.inside for action in skill.actions):
                raise InputError(
                    f"the plan grips {skill.part!r} from inside, which this node's grippers cannot do. "
                    "Give the part a grasp from outside, and plan again."
                )
        require_inside(robots, self._cell, self._period)
        self._check_robot(plan)

    def _arm(self, name: str) -> Arm:
        if name not in self._cell.arms:
            raise InputError(unknown_name("arm", name, self._cell.arms))
        return self._cell.arms[name]

    def _grip(self, request: Any) -> dict[str, float]:
        arm = self._arm(request.arm)
        if not 0 <= request.width <= arm.gripper.stroke:
            raise InputError(f"give a width from 0 to {arm.gripper.stroke:g} m.")
        load, gripper = self._known(request.load) if self._tracker else (), self._grippers[arm.name]
        self._let_settle(arm)
        if self._tracker is not None and load:  # an arm that yields to a part moves towards where it really is
            self._tracker.fingers_moved(arm, True, load)
        width = gripper.move(request.width)
        if not arm.gripper.is_vacuum:
            assumed = arm.gripper.stroke * bool(request.width)
            self.fingers[arm.gripper.joint] = arm.gripper.position(assumed if math.isnan(width) else width)
        if self._tracker is not None:
            self._tracker.fingers_moved(arm, gripper.is_holding, load)
        return {"width": width}

    def _setpoint(self) -> Array:
        """The task works on the setpoint. Parts tracked by the encoders would bring their lag and noise into it."""
        cycles = self._node.manager.cycles
        return cycles[-1].positions if cycles else self._measured()

    def _let_settle(self, arm: Arm) -> None:
        """A motion ends when its setpoint has arrived, and the arm itself arrives a little later."""
        deadline = time.monotonic() + SETTLING
        while abs(self._setpoint() - self._measured())[arm.span].max() > SETTLED and time.monotonic() < deadline:
            time.sleep(POLL / 5)

    def _observe(self, _: Any) -> dict[str, object]:
        tracker, grippers = self._running_tracker(), (arm.gripper for arm in self._cell.arms.values())
        self._wait_for_devices()
        measured = self._measured()
        self._activate_grippers(measured)
        fingers = [self.fingers.get(gripper.joint, gripper.closed) for gripper in grippers if gripper.joint]
        return {
            "positions": [*measured, *fingers],
            "parts": tracker.parts,
            "poses": [pose_message(tracker.pose(name, measured)) for name in tracker.parts],
            "holding": [arm for arm in tracker.holding() if self._grippers[arm].is_holding],
        }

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

    def _take_peak(self, request: Any) -> dict[str, object]:
        sensor = self._forces.get(self._arm(request.arm).name)
        force, torque = sensor.take_peak() if sensor else (0.0, 0.0)
        return {"has_sensor": sensor is not None, "force": force, "torque": torque}

    def _put(self, request: Any) -> None:
        for name, at in poses_by_name(self._known(request.parts), request.poses).items():
            self._running_tracker().see(name, at)

    def _known(self, names: list[str]) -> tuple[str, ...]:
        if unknown := [name for name in names if name not in self._running_tracker().parts]:
            raise InputError(unknown_name("part", unknown[0], self._running_tracker().parts))
        return tuple(names)

    def _running_tracker(self) -> PartTracker:
        if self._tracker is None:
            raise InputError("this node has no plan yet. Load one first.")
        return self._tracker

    def _see(self, tracker: PartTracker, part: str, age: DataAge, message: Any, frame: str) -> None:
        known, seen = self._frames.get(frame.lstrip("/")), pose_of(message)
        if known is None or not is_rigid(seen):
            cause = unknown_name("fixed link", frame, filter(None, self._frames)) if known is None else "it is no pose."
            rospy.logerr_throttle(10, "The pose of %r is ignored: %s", part, cause)
        else:
            tracker.see(part, known @ seen)
            age.refresh()
