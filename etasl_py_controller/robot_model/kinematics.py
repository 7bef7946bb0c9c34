"""Forward kinematics: symbolic for tasks, and compiled for planners."""

from collections.abc import Callable, Sequence

import casadi as ca
import numpy as np

from assembly_base.robot import Joint, Robot
from assembly_base.transforms import Array
from etasl_py_controller.expressions.evaluation import Evaluator, flat
from etasl_py_controller.expressions.values import Frame, Rotation, Scalar, ScalarLike, Vector


class Kinematics:
    """Link frames as expressions of the joint positions that `position` returns for each driven joint."""

    def __init__(self, robot: Robot, position: Callable[[str], ScalarLike]) -> None:
        self._robot, self._position = robot, position
        self._frames: dict[tuple[str, str], Frame] = {}

    def joint(self, name: str) -> Scalar:
        source = self._robot.driver(name)
        return source.multiplier * Scalar(self._position(source.joint)) + source.offset

    def frame(self, link: str, relative_to: str | None = None) -> Frame:
        """Returns the pose of `link` in `relative_to`. Joints above both links are left out, since they cancel."""
        down, up = self._robot.chain(link), self._robot.chain(relative_to or self._robot.root)
        shared = sum(a is b for a, b in zip(down, up, strict=False))
        return self._along(up[shared:]).inverse() @ self._along(down[shared:])

    def _along(self, chain: list[Joint]) -> Frame:
        frame = Frame.of()
        for joint in chain:
            key = (chain[0].parent, joint.child)
            if key not in self._frames:
                self._frames[key] = frame @ Frame(joint.parent_from_joint) @ self._motion(joint)
            frame = self._frames[key]
        return frame

    def _motion(self, joint: Joint) -> Frame:
        if joint.kind == "fixed":
            return Frame.of()
        if joint.kind == "prismatic":
            return Frame.of(origin=Vector(joint.axis) * self.joint(joint.name))
        return Frame.of(Rotation.about(joint.axis, self.joint(joint.name)))


class PoseFunction:
    """Poses in the root frame of things fixed to links, from the positions of `joints`. Other joints stand at 0."""

    def __init__(self, robot: Robot, joints: Sequence[str], attached: Sequence[tuple[str, Array]]) -> None:
        symbols = ca.SX.sym("q", len(joints))
        positions = {name: Scalar(symbols[index]) for index, name in enumerate(joints)}
        kinematics = Kinematics(robot, lambda name: positions.get(name, 0.0))
        frames = [flat((kinematics.frame(link) @ Frame(offset)).sx) for link, offset in attached]
        self._positions, self._poses = np.zeros(len(joints)), np.zeros((len(attached), 4, 4))
        self._evaluator = Evaluator([(symbols, self._positions)], [(ca.vertcat(*frames), self._poses)])

    def __call__(self, positions: Array) -> Array:
        self._positions[:] = positions
        self._evaluator.run()
        return self._poses.copy()
