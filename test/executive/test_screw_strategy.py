"""The approach of a screw, with a tool that does as it is told unless something holds it."""

import math

import numpy as np

from assembly_base.transforms import pose
from assembly_executive.force_control.admittance import Gains
from assembly_executive.force_control.compliance import CompliantTool, Load
from assembly_executive.force_control.screw_strategy import ScrewStrategy

PERIOD = 0.004


def approached(start, force=lambda _: (0, 0, 0), free_axes=(1, 1, 1)):
    """Returns how the approach has ended within 10 s, and the tool's path."""
    gains, load = Gains.of(0.02, 0.01, 0.01), Load(0.0, np.zeros(3))
    tool = CompliantTool(pose(), np.zeros(3), np.array([0, 0, -1.0]), np.eye(3)[:2], gains, PERIOD, load)
    strategy, path = ScrewStrategy(tool, 5e-4), [np.array(start)]
    while not strategy.ending and (seconds := len(path) * PERIOD) < 10:
        tool.measure(pose(path[-1]), np.r_[force(seconds), 0, 0, 0])
        path.append(path[-1] + PERIOD * strategy.step(1.0)[0][:3] * free_axes)
    return strategy.ending, np.array(path)


def test_the_drivers_own_shaking_does_not_move_a_screw_off_its_line():
    ending, path = approached((0, 0, 0.03), lambda seconds: (2 * math.sin(120 * seconds) * (seconds > 0.2), 0, 0))
    assert (ending, np.abs(path[:, :2]).max()) == ("done", 0)


def test_a_tool_that_cannot_line_up_goes_on_all_the_same():
    ending, path = approached((1e-3, 0, 0.03), free_axes=(0, 1, 1))
    assert (ending, path[-1, 2] < 1e-3) == ("done", True)
