"""The back ends that need no ROS. test/ros/ros_control_suite.py holds the other one to the same contract."""

from contextlib import closing, contextmanager
from functools import partial

import pytest
from hardware_contract import CLAUSES
from samples import UR5_HOME

from assembly_sim.welded.cell import simulate
from cad_assembly_planner.model.assembly import Assembly
from cad_assembly_planner.readers.own_formats.cell_file import load_cell
from etasl_py_controller.control.hardware import IdealRobot
from kuka_rsi_hw.emulator import EmulatorSettings
from kuka_rsi_hw.hardware import axis_limits
from kuka_rsi_hw.lockstep import emulated_robot
from kuka_rsi_hw.settings import Settings


@contextmanager
def ideal():
    cell = load_cell("dual_ur5")
    yield IdealRobot(cell.arms["left"].joints, UR5_HOME), cell.robot


@contextmanager
def simulated(simulator):
    cell = simulate(load_cell("dual_ur5"), Assembly("nothing", {}), {}, simulator)
    with closing(cell.physics):
        yield cell, cell.cell.robot


@contextmanager
def rsi(cycle):
    cell = load_cell("kr6")
    settings = Settings(axis_limits(cell.limits, cell.arm_joints))
    with emulated_robot(settings, None, EmulatorSettings(cycle=cycle)) as (hardware, emulator):
        yield hardware, cell.robot
        assert emulator.tripped is None


@pytest.mark.parametrize("clause", CLAUSES)
@pytest.mark.parametrize(
    "back_end",
    [
        pytest.param(ideal, id="ideal"),
        pytest.param(partial(simulated, "mujoco"), id="mujoco"),
        pytest.param(partial(simulated, "gazebo"), id="gazebo", marks=pytest.mark.gazebo),
        pytest.param(partial(rsi, 0.004), id="rsi 4 ms"),
        pytest.param(partial(rsi, 0.012), id="rsi 12 ms"),
    ],
)
def test_every_back_end_keeps_the_contract(back_end, clause):
    with back_end() as (hardware, robot):
        clause(hardware, robot)
