"""The constraint group of the force-guided insert skill. insertion_strategy.py decides where the part should go."""

import casadi as ca
import numpy as np

from assembly_base.transforms import Array, apply, invert
from assembly_executive.job import Observer, wrench_input
from assembly_executive.skills.admittance import Gains
from assembly_executive.skills.insertion_strategy import ENDINGS, InsertionStrategy
from cad_assembly_planner.fixtures.seats import seats
from cad_assembly_planner.fixtures.welds import welded_skills
from cad_assembly_planner.model.cell import Arm
from cad_assembly_planner.model.plan import Motion, Plan, Skill
from etasl_py_controller.constraints.relations import velocity
from etasl_py_controller.constraints.task import Task
from etasl_py_controller.expressions.values import Frame, Scalar, Twist, Wrench

WEIGHT = 1000.0
SENSOR_AGE = 0.1  # s after which a silent force sensor stops the arm
# s from a force at the part to the arm's response, for each driver
LAGS = {"direct": 0.02, "rsi": 0.055}
TOOL_MASS = 1.5  # kg between the force sensor and the part


def guided_motions(plan: Plan) -> set[Motion]:
    """Returns the insertions that are done by feel: those that are straight and not welded."""
    robots, welded = plan.with_robots, welded_skills(plan)
    skills = (robots.skills[index] for index, seat in seats(plan).items() if seat.travel and index not in welded)
    return {skill.motions[-1] for skill in skills}


class InsertionGroup:
    """Adds one arm's insertion to the open group: a constraint on the tool's velocity, and a monitor for each ending.

    The strategy gets the tool's pose from the joints, and the wrench from the force sensor. It senses nothing else.
    """

    def __init__(self, task: Task, plan: Plan, arm: Arm, observe: Observer, pace: Scalar, period: float) -> None:
        self.name, self._plan, self._observe, self._period = task.open_group.name, plan, observe, period
        self._selected: tuple[Skill, Motion] | None = None
        self._strategy: InsertionStrategy | None = None
        tool, sensor = task.frame(arm.tool), task.frame(arm.force_sensor or arm.tool)
        wrench = task.input(wrench_input(plan.with_robots.cell, arm), Wrench, max_age=SENSOR_AGE)
        at_tool = (Frame.of(origin=tool.origin).inverse() @ sensor) @ wrench
        measured = (task.group_time().sx, pace.sx, at_tool.sx, ca.vec(tool.sx.T), sensor.origin.sx)
        answer = task.probe(ca.vertcat(*measured), 7, self._step)
        task.add(velocity(tool, Twist(answer[:6])), name="comply", weight=WEIGHT)
        for number, ending in enumerate(ENDINGS, 1):
            task.monitor(ending, abs(Scalar(answer[6]) - number), below=0.5, switch=f"-{self.name}")

    def select(self, skill: Skill, motion: Motion) -> None:
        self._selected, self._strategy = (skill, motion), None

    def _step(self, measured: Array, answer: Array) -> None:
        tool = measured[8:24].reshape(4, 4)
        if self._strategy is None:
            self._strategy = self._begin(tool, measured[24:])
        answer[:6] = self._strategy.step(tool, measured[2:8], min(max(measured[1], 0.0), 1.0))
        answer[6] = ENDINGS.index(self._strategy.ending) + 1 if self._strategy.ending else 0

    def _begin(self, tool: Array, sensor: Array) -> InsertionStrategy:
        """Shifts the planned seat with the believed pose of the part that the load goes onto."""
        assert self._selected is not None
        (skill, motion), robots = self._selected, self._plan.with_robots
        seat, part = seats(self._plan)[robots.skills.index(skill)], self._observe(skill.part)
        shift = (
            np.eye(4)
            if motion.anchor is None or motion.anchor_pose is None
            else self._observe(motion.anchor) @ invert(motion.anchor_pose)
        )
        fit, seated_tool = seat.fit.moved(shift), shift @ skill.poses[skill.part] @ invert(part) @ tool
        sensor_lever = float(np.linalg.norm(apply(seated_tool @ invert(tool), sensor) - fit.pivot))
        inertia = TOOL_MASS * (0.7 * sensor_lever) ** 2 + self._plan.assembly.mass(skill.load) * (
            np.sum((fit.origin - fit.pivot) ** 2) + fit.radius**2
        )
        gains = Gains.of(LAGS[robots.cell.driver], max(fit.radius, fit.turning_lever), float(inertia))
        return InsertionStrategy(fit, seat.travel or 0.0, seated_tool, gains, self._period)
