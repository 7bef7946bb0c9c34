"""The constraint group of a motion by feel. A strategy decides where the part should go."""

from collections.abc import Callable, Sequence
from functools import cache

import casadi as ca
import numpy as np

from assembly_base.transforms import Array, invert
from assembly_executive.force_control.endings import ENDINGS, Strategy
from assembly_executive.force_control.guides import Guide, Reading
from assembly_executive.force_control.screw_strategy import ScrewStrategy
from assembly_executive.force_control.table_clearance import NO_TABLE, add_table_clearance
from assembly_executive.job import Observer, wrench_input
from cad_assembly_planner.model.cell import Arm, Cell
from cad_assembly_planner.model.plan import Motion
from etasl_py_controller.constraints.relations import velocity
from etasl_py_controller.constraints.task import Task
from etasl_py_controller.expressions.values import Frame, Scalar, Twist, Wrench

WEIGHT = 1000.0
FARTHEST_TURN = 0.5  # rad of any joint from its plan; near a singular posture, a slight yield would swing the arm
LONGEST = 400.0  # s at full pace, after which a motion ends whatever its strategy is doing
SENSOR_AGE = 0.1  # s after which a silent force sensor stops the arm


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
        cell: Cell,
        arms: Sequence[Arm],
        observe: Observer,
        wrenches: Callable[[str], Wrench],
        pace: Scalar,
        period: float,
    ) -> None:
        self.name, self._observe, self._period = task.open_group.name, observe, period
        self._selected: tuple[Guide, Motion] | None = None
        self._strategy: Strategy | None = None
        self._floors, self._clock = [NO_TABLE] * len(arms), 0.0
        self._joints = sum(len(arm.joints) for arm in arms)
        measured = [task.group_time().sx, pace.sx, *(task.joint(joint).sx for arm in arms for joint in arm.joints)]
        for arm in arms:
            tool, sensor = task.frame(arm.tool), task.frame(arm.force_sensor or arm.tool)
            at_tool = (Frame.of(origin=tool.origin).inverse() @ sensor) @ wrenches(wrench_input(cell, arm))
            measured += [at_tool.sx, ca.vec(tool.sx.T), sensor.origin.sx]
        answer = task.probe(ca.vertcat(*measured), 1 + 6 * len(arms), self._step)
        for number, arm in enumerate(arms):
            twist = Twist(answer[1 + 6 * number : 7 + 6 * number])
            task.add(velocity(task.frame(arm.tool), twist), name="hold" if number else "comply", weight=WEIGHT)
        floors = task.probe(ca.SX(0, 1), len(arms), lambda _, out: np.copyto(out, self._floors)).elements()
        for arm, floor in zip(arms, floors, strict=True):
            add_table_clearance(task, cell, arm, Scalar(floor))
        for number, ending in enumerate(ENDINGS, 1):
            task.monitor(ending, abs(Scalar(answer[0]) - number), below=0.5, switch=f"-{self.name}")

    def select(self, guide: Guide, motion: Motion) -> None:
        """An insertion that is resumed begins anew from wherever the part is."""
        self._selected, self._strategy, self._floors = (guide, motion), None, guide.floors
        knots = motion.trajectory.positions
        low, high = (np.concatenate((own, guide.holding_joints)) for own in (knots.min(axis=0), knots.max(axis=0)))
        self._range = low - FARTHEST_TURN, high + FARTHEST_TURN

    def search_for_thread(self, guide: Guide, motion: Motion) -> None:
        """Goes on with a screw whose approach has ended. After a restart, that is done again first."""
        if isinstance(self._strategy, ScrewStrategy) and self._selected == (guide, motion):
            self._strategy.search_for_thread()
        else:
            self.select(guide, motion)

    def _step(self, measured: Array, answer: Array) -> None:
        joints, rows = measured[2 : 2 + self._joints], measured[2 + self._joints :].reshape(-1, 25)
        arms = [Reading(row[:6], row[6:22].reshape(4, 4), row[22:]) for row in rows]
        if self._strategy is None:
            self._strategy, self._clock = self._begin(arms), 0.0
        for tool, reading in zip(self._strategy.tools, arms, strict=True):
            tool.measure(reading.tool, reading.wrench)
        pace = min(max(measured[1], 0.0), 1.0)
        answer[1:] = np.concatenate(self._strategy.step(pace))
        self._clock += self._period * pace
        if self._clock > LONGEST or (joints < self._range[0]).any() or (joints > self._range[1]).any():
            self._strategy.ending = "jammed"
        answer[0] = ENDINGS.index(self._strategy.ending) + 1 if self._strategy.ending else 0

    def _begin(self, arms: Sequence[Reading]) -> Strategy:
        """Shifts the planned seat with the believed pose of the part that the load goes onto."""
        assert self._selected is not None
        (guide, motion), shift = self._selected, np.eye(4)
        if motion.anchor is not None and motion.anchor_pose is not None:
            shift = self._observe(motion.anchor) @ invert(motion.anchor_pose)
        return guide.begin(arms, shift, self._observe(guide.skill.part), self._period)
