import casadi as ca
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import UR5_HOME, drive

from assembly_base.errors import InputError
from etasl_py_controller import Controller, Scalar, Task
from etasl_py_controller.constraints.relations import equal
from etasl_py_controller.robot_model.trajectory import Pieces, Trajectory


def test_variants_share_a_group_and_each_has_its_own_data_and_events(ur5):
    task, goal = Task(ur5), np.zeros(1)
    with task.group("turn"):
        wanted = task.initial_value(Scalar(task.probe(ca.SX(0, 1), 1, lambda _, out: np.copyto(out, goal))))
        joint = task.joint(next(iter(task.joints)))
        task.add(equal(joint, wanted), gain=20)
        task.monitor("done", abs(joint - wanted), below=1e-4, switch="-global.turn")
    task.variant("global.left", "global.turn", lambda: goal.fill(0.1))
    task.variant("global.right", "global.turn", lambda: goal.fill(-0.2))
    with pytest.raises(InputError, match="already"):
        task.variant("global.left", "global.turn", print)
    controller = Controller(task)
    for name, angle in (("left", 0.1), ("right", -0.2)):
        controller.activate(f"+{name}")
        drive(controller, UR5_HOME, 0.004)
        assert controller.active_groups == ["global", f"global.{name}"]
        assert drive(controller, UR5_HOME, 2)[0][-1, 0] == pytest.approx(angle, abs=2e-4)
        assert (controller.events.pop().name, controller.active_groups) == (f"global.{name}.done", ["global"])


@given(st.lists(st.floats(-1, 3), min_size=1, max_size=8))
def test_pieces_give_the_positions_of_their_trajectory(times):
    trajectory = Trajectory(np.array([0, 0.3, 1, 2]), *np.random.default_rng(0).normal(size=(2, 4, 3)))
    pieces = Pieces(trajectory)
    for time in times:
        assert pieces.position(time) == pytest.approx(trajectory.sample(time)[0], abs=1e-12)
