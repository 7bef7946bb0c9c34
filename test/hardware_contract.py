"""What the control loop relies on in any `Hardware`. Each clause takes one at rest, with its robot."""

import numpy as np
import pytest

from etasl_py_controller import Controller, JointLimits, Task
from etasl_py_controller.constraints.relations import Relation


def cycles(hardware, speeds):
    """Returns the positions at the end."""
    for velocities in speeds:
        hardware.write(velocities)
        positions = hardware.read()
    return positions


def it_names_its_joints_and_reads_one_position_for_each(hardware, robot):
    assert set(hardware.joints) <= set(robot.joints)
    assert hardware.read().shape == (len(set(hardware.joints)),)
    assert 0 < hardware.period <= 0.012


def zero_velocity_holds_it_still(hardware, robot):
    start = hardware.read().copy()
    assert cycles(hardware, np.zeros((100, len(start)))) == pytest.approx(start, abs=1e-4)


def each_joint_travels_the_integral_of_its_own_velocity(hardware, robot):
    start, count = hardware.read().copy(), round(1.2 / hardware.period)
    shape = np.r_[np.sin(np.linspace(0, np.pi, count)) ** 2, np.zeros(60)]
    speeds = np.outer(shape, np.linspace(-0.1, 0.12, len(start)))
    assert cycles(hardware, speeds) - start == pytest.approx(speeds.sum(axis=0) * hardware.period, abs=5e-4)


def a_reading_stays_as_it_was_after_the_next_cycle(hardware, robot):
    reading = hardware.read()
    before = reading.copy()
    cycles(hardware, np.outer(np.r_[np.sin(np.linspace(0, np.pi, 100)) ** 2, np.zeros(60)], np.full(len(before), 0.02)))
    assert np.array_equal(reading, before)


def the_controller_brings_it_to_a_goal(hardware, robot):
    positions = hardware.read()
    goal = positions + 0.05
    task = Task(robot, hardware.joints, dict.fromkeys(hardware.joints, JointLimits(velocity=0.2, acceleration=0.4)))
    task.add(Relation.zero("goal", *(task.joint(name) - at for name, at in zip(hardware.joints, goal, strict=True))))
    controller = Controller(task, hardware.period)
    for _ in range(round(3 / hardware.period)):
        positions = cycles(hardware, [controller.step(positions)])
    assert (controller.fault, positions) == (None, pytest.approx(goal, abs=2e-4))


CLAUSES = [
    it_names_its_joints_and_reads_one_position_for_each,
    zero_velocity_holds_it_still,
    each_joint_travels_the_integral_of_its_own_velocity,
    a_reading_stays_as_it_was_after_the_next_cycle,
    the_controller_brings_it_to_a_goal,
]
