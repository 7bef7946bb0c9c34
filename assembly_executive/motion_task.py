"""A plan's motions as one constraint task, with a group for each."""

from assembly_executive.job import PACE_INPUT, Observer
from assembly_executive.observation import observed_frame
from cad_assembly_planner.plan import Motion, Plan, Skill
from etasl_py_controller.expressions import Frame, Scalar
from etasl_py_controller.following import Follower
from etasl_py_controller.functions import conditional, maximum
from etasl_py_controller.kinematics import Kinematics
from etasl_py_controller.relations import Relation, equal
from etasl_py_controller.task import ROOT_GROUP, Task
from etasl_py_controller.transforms import invert

GAIN = 20.0  # 1/s
POSE_WEIGHT = 10.0
MATE_WEIGHT = 1000.0  # the mates rule, and the pose settles only the freedoms that they leave
# Errors are in metres and radians.
TRANSFER_ARRIVAL = 2e-4
LINE_ARRIVAL = 1e-5
OFF_TRACK = 0.1
DWELL_SECONDS = 0.16  # at the goal, so that a robot that lags has arrived too
SETTLING_SECONDS = 3.0


def group_name(skill: int, action: int) -> str:
    return f"{ROOT_GROUP}.skill_{skill}_action_{action}"


def motion_task(plan: Plan, observe: Observer, period: float) -> Task:
    """Each group ends itself, with the event `<group>.done`, `.off_track` or `.overdue`."""
    cell = plan.with_robots.cell
    task = Task(cell.robot, cell.arm_joints, cell.limits)
    builder = _Builder(task, plan, observe, period)
    for skill_index, skill in enumerate(plan.with_robots.skills):
        for number, action in enumerate(skill.actions):
            if isinstance(action, Motion):
                with task.group(group_name(skill_index, number).removeprefix(f"{ROOT_GROUP}."), independent=True):
                    builder.add(skill, action)
    return task


class _Builder:
    def __init__(self, task: Task, plan: Plan, observe: Observer, period: float) -> None:
        self._task, self._plan, self._observe, self._period = task, plan, observe, period
        self._pace = task.input(PACE_INPUT, Scalar, 1.0) * task.speed_override

    def add(self, skill: Skill, motion: Motion) -> None:
        task = self._task
        joints = [task.joint(name) for name in self._plan.with_robots.cell.arms[skill.arm].joints]
        follower = Follower(task, motion.trajectory, self._pace, self._period, joints)
        if motion.kind == "transfer":
            error, arrival = self._track_joints(skill, follower), TRANSFER_ARRIVAL
        else:
            track = self._mate if motion.kind == "mate" else self._track_tool
            error, arrival = track(skill, motion, follower), LINE_ARRIVAL
        end = f"-{task.open_group.name}"
        task.monitor("done", conditional(follower.overtime - DWELL_SECONDS, error, 1.0), below=arrival, switch=end)
        task.monitor("off_track", error, above=OFF_TRACK, switch=end)
        task.monitor("overdue", follower.overtime, above=SETTLING_SECONDS, switch=end)

    def _track_joints(self, skill: Skill, follower: Follower) -> Scalar:
        joints = self._plan.with_robots.cell.arms[skill.arm].joints
        errors = [self._task.joint(joint) - target for joint, target in zip(joints, follower.positions, strict=True)]
        return self._constrain(Relation.zero("track", *errors), POSE_WEIGHT)

    def _track_tool(self, skill: Skill, motion: Motion, follower: Follower) -> Scalar:
        tool, planned = self._tool(skill), self._planned_tool(skill, follower.positions)
        shift = self._shift(motion) if motion.anchor else self._task.initial_value(tool @ planned.inverse())
        return self._constrain(equal(tool, shift @ planned), POSE_WEIGHT)

    def _mate(self, skill: Skill, motion: Motion, follower: Follower) -> Scalar:
        """The carried parts are mated to a copy of the workpiece that travels down the path and merges with it."""
        shift, tool = self._shift(motion), self._tool(skill)
        seated_tool = self._planned_tool(skill, motion.trajectory.positions[-1].tolist())
        displacement = shift @ self._planned_tool(skill, follower.positions) @ seated_tool.inverse()
        poses = {}
        for name in dict.fromkeys([skill.part, *(entity.part for mate in motion.mates for entity in mate.entities)]):
            if name in skill.load:
                poses[name] = tool @ self._task.initial_value(tool.inverse() @ self._observed(name))
            else:
                poses[name] = displacement @ shift.inverse() @ self._task.initial_value(self._observed(name))
        off_pose = self._constrain(equal(poses[skill.part], displacement @ Frame(motion.seat)), POSE_WEIGHT)
        unmet = Scalar(0.0)
        for number, mate in enumerate(motion.mates, 1):
            unmet = maximum(unmet, self._constrain(mate.relation(poses), MATE_WEIGHT, f"{mate.kind}_{number}"))
        # Mates to parts that were each fitted a little off cannot all be met exactly.
        return maximum(unmet, off_pose / 2) - motion.play - LINE_ARRIVAL * len(poses)

    def _constrain(self, relation: Relation, weight: float, name: str | None = None) -> Scalar:
        self._task.add(relation, name=name, gain=GAIN, weight=weight)
        return relation.error()

    def _tool(self, skill: Skill) -> Frame:
        return self._task.frame(self._plan.with_robots.cell.arms[skill.arm].tool)

    def _planned_tool(self, skill: Skill, positions: list[Scalar]) -> Frame:
        arm = self._plan.with_robots.cell.arms[skill.arm]
        return Kinematics(self._task.robot, dict(zip(arm.joints, positions, strict=True)).__getitem__).frame(arm.tool)

    def _shift(self, motion: Motion) -> Frame:
        """From where the plan expects the anchor to where it is when the motion starts."""
        if motion.anchor is None or motion.anchor_pose is None:
            return Frame.of()
        return self._task.initial_value(self._observed(motion.anchor) @ Frame(invert(motion.anchor_pose)))

    def _observed(self, part: str) -> Frame:
        return observed_frame(self._task, self._observe, part)
