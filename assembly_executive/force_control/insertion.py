"""The constraint group of the force-guided insert skill. insertion_strategy.py decides where the part should go."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import casadi as ca
import numpy as np

from assembly_base.transforms import Array, apply, invert
from assembly_executive.force_control.admittance import Gains
from assembly_executive.force_control.compliance import CompliantTool, Load
from assembly_executive.force_control.holding import SHORTEST_LEVER, Hold, Holder, hold_during
from assembly_executive.force_control.insertion_strategy import ENDINGS, Approach, InsertionStrategy
from assembly_executive.job import Observer, wrench_input
from cad_assembly_planner.geometry.fit import Fit
from cad_assembly_planner.model.cell import Arm
from cad_assembly_planner.model.plan import Motion, Plan, Skill
from cad_assembly_planner.tooling.seats import seats
from etasl_py_controller.constraints.relations import velocity
from etasl_py_controller.constraints.task import Task
from etasl_py_controller.expressions.values import Frame, Scalar, Twist, Wrench

WEIGHT = 1000.0
SENSOR_AGE = 0.1  # s after which a silent force sensor stops the arm
# s from a force at the part to the arm's response, for each driver
LAGS = {"direct": 0.02, "rsi": 0.055}
TOOL_MASS = 1.5  # kg between the force sensor and the part


class _Reading(NamedTuple):
    """The wrench about a tool's origin, the tool's pose and the sensor's position, all in the cell's frame."""

    wrench: Array
    tool: Array
    sensor: Array


def guided_motions(plan: Plan) -> set[Motion]:
    """Returns the insertions that are done by feel: those that are straight, and turn no thread."""
    return {plan.with_robots.skills[index].motions[-1] for index in _guided_skills(plan)}


def _guided_skills(plan: Plan) -> list[int]:
    straight = ((index, plan.with_robots.skills[index]) for index, seat in seats(plan).items() if seat.travel)
    return [index for index, skill in straight if not (skill.traits.turns or skill.pushes)]


def insertion_arms(plan: Plan, index: int) -> tuple[str, ...]:
    """Returns the arm that inserts in a guided skill, and then any that yields with the part that it holds."""
    hold = hold_during(plan, index)
    return plan.with_robots.skills[index].arm, *([hold.skill.arm] if hold else [])


def wrench_inputs(task: Task) -> Callable[[str], Wrench]:
    """Returns the task's wrench inputs by name. Each is added at its first use, and several groups may share it."""
    return cache(lambda name: task.input(name, Wrench, max_age=SENSOR_AGE))


class InsertionGroup:
    """Adds an insertion to the open group: a constraint on each tool's velocity, and a monitor for each ending.

    The strategy gets the tools' poses from the joints, and the wrenches from the force sensors. It senses nothing else.
    """

    def __init__(
        self,
        task: Task,
        plan: Plan,
        arms: Sequence[Arm],
        observe: Observer,
        wrenches: Callable[[str], Wrench],
        pace: Scalar,
        period: float,
    ) -> None:
        self.name, self._plan, self._observe, self._period = task.open_group.name, plan, observe, period
        # A real robot must be answered in each cycle, so what takes long is worked out now.
        self._seats = seats(plan)
        self._holds = {index: hold_during(plan, index) for index in _guided_skills(plan)}
        self._approaches = {index: _approach(plan, index) for index in self._holds}
        self._selected: tuple[Skill, Motion] | None = None
        self._strategy: InsertionStrategy | None = None
        self._lag, measured = LAGS[plan.with_robots.cell.driver], [task.group_time().sx, pace.sx]
        for arm in arms:
            tool, sensor = task.frame(arm.tool), task.frame(arm.force_sensor or arm.tool)
            wrench = wrenches(wrench_input(plan.with_robots.cell, arm))
            at_tool = (Frame.of(origin=tool.origin).inverse() @ sensor) @ wrench
            measured += [at_tool.sx, ca.vec(tool.sx.T), sensor.origin.sx]
        answer = task.probe(ca.vertcat(*measured), 1 + 6 * len(arms), self._step)
        for number, arm in enumerate(arms):
            twist = Twist(answer[1 + 6 * number : 7 + 6 * number])
            task.add(velocity(task.frame(arm.tool), twist), name="hold" if number else "comply", weight=WEIGHT)
        for number, ending in enumerate(ENDINGS, 1):
            task.monitor(ending, abs(Scalar(answer[0]) - number), below=0.5, switch=f"-{self.name}")

    def select(self, skill: Skill, motion: Motion, resumes: bool) -> None:
        """An insertion that `resumes` begins anew from wherever the part is."""
        self._selected, self._strategy = (skill, motion), None

    def _step(self, measured: Array, answer: Array) -> None:
        arms = [_Reading(row[:6], row[6:22].reshape(4, 4), row[22:]) for row in measured[2:].reshape(-1, 25)]
        if self._strategy is None:
            self._strategy = self._begin(arms)
        for tool, reading in zip(self._strategy.tools, arms, strict=True):
            tool.measure(reading.tool, reading.wrench)
        answer[1:] = np.concatenate(self._strategy.step(min(max(measured[1], 0.0), 1.0)))
        answer[0] = ENDINGS.index(self._strategy.ending) + 1 if self._strategy.ending else 0

    def _begin(self, arms: Sequence[_Reading]) -> InsertionStrategy:
        """Shifts the planned seat with the believed pose of the part that the load goes onto."""
        assert self._selected is not None
        (skill, motion), own = self._selected, arms[0]
        index = self._plan.with_robots.skills.index(skill)
        seat, shift = self._seats[index], np.eye(4)
        if motion.anchor is not None and motion.anchor_pose is not None:
            shift = self._observe(motion.anchor) @ invert(motion.anchor_pose)
        fit, seating = seat.fit.moved(shift), shift @ skill.poses[skill.part] @ invert(self._observe(skill.part))
        inertia = _tool_inertia(apply(seating, own.sensor) - fit.pivot) + self._plan.assembly.mass(skill.load) * (
            np.sum((fit.origin - fit.pivot) ** 2) + fit.radius**2
        )
        gains = Gains.of(self._lag, max(fit.radius, fit.turning_lever), float(inertia))
        load = Load(self._plan.assembly.mass(skill.load), fit.origin)
        tool = CompliantTool(seating @ own.tool, fit.pivot, fit.direction, fit.guided_axes, gains, self._period, load)
        hold = self._holds[index]
        holder = self._holder(hold, shift, fit, arms[1]) if hold else None
        return InsertionStrategy(fit, self._approaches[index], tool, holder)

    def _holder(self, hold: Hold, shift: Array, fit: Fit, reading: _Reading) -> Holder:
        mouth, axes = apply(shift, hold.mouth), hold.fit.guided_axes @ shift[:3, :3].T
        gains = Gains.of(self._lag, SHORTEST_LEVER, _tool_inertia(reading.sensor - mouth))
        tool = CompliantTool(reading.tool, mouth, fit.direction, axes, gains, self._period, Load(0.0, mouth))
        return Holder(tool, hold, float((fit.tip - mouth) @ fit.direction), shift[:3, :3])


def _approach(plan: Plan, index: int) -> Approach:
    skill, seat = plan.with_robots.skills[index], seats(plan)[index]
    assert skill.part_from_tool is not None
    touch_off = seat.touch_off((skill.poses[skill.part] @ skill.part_from_tool)[:3, 1])
    faced = set(map(frozenset, seat.faced))
    resistance = sum(joint.force or 0.0 for joint in plan.joints if joint.pair in faced and joint.made_as != "thread")
    return Approach(seat.travel or 0.0, seat.landings, touch_off, not seat.faced, resistance)


def _tool_inertia(to_sensor: Array) -> float:
    return TOOL_MASS * 0.7**2 * float(to_sensor @ to_sensor)
