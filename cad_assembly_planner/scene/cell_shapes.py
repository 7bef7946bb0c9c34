"""Holds the cell's collision shapes, their poses, the joints that move them, and the pairs to check."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import combinations

import fcl
import numpy as np

from assembly_base.robot import Shape
from assembly_base.transforms import Array, pose
from cad_assembly_planner.geometry.collider import Body, Collider
from cad_assembly_planner.model.appearance.link_shapes import shape_mesh
from cad_assembly_planner.model.cell import Arm, Cell
from cad_assembly_planner.model.mesh import Mesh
from cad_assembly_planner.model.tolerances import TRANSFER_MARGIN
from cad_assembly_planner.scene.chain_poses import ChainPoses
from etasl_py_controller.robot_model.kinematics import PoseFunction


class CellShapes:
    def __init__(self, cell: Cell) -> None:
        self._cell = cell
        self.shapes = [(link.name, shape) for link in cell.robot.links.values() for shape in link.shapes]
        attached = [(link, shape.link_from_shape) for link, shape in self.shapes]
        self._poses = PoseFunction(
            cell.robot, cell.joints, [*attached, *((a.tool, pose()) for a in cell.arms.values())]
        )
        self._movers = [
            [joint.name for joint in cell.robot.chain(link) if joint.kind != "fixed"] for link, _ in self.shapes
        ]
        self.fixed = [index for index, movers in enumerate(self._movers) if not movers]
        self._bodies: dict[float, list[Body]] = {}
        self._levers: dict[Arm, Array] = {}
        self._chains, self._moved = cache(partial(ChainPoses, cell)), cache(self._find_moved)
        self._last_joints = cache(self._find_last_joints)

    def __len__(self) -> int:
        return len(self.shapes)

    def poses(self, positions: Array) -> Array:
        """Returns the pose of every shape, followed by the pose of every arm's tool."""
        return self._poses(positions)

    def along(self, arm: Arm, positions: Array, path: Array) -> Array:
        """For each row of joint positions, returns the poses of the shapes that the arm moves, then of its tool."""
        return self.follower(arm, positions)(path)

    def follower(self, arm: Arm, positions: Array) -> Callable[[Array], Array]:
        """Returns `along` as a function of the path alone, which is quicker if it is called often."""
        state, own, chain = positions.copy(), self.moved_by(arm.joints[0]), self._chains(arm)
        state[arm.span] = 0
        at_zero = self.poses(state)[[*own, self.tool(arm)]]
        last_joints = self._last_joints(arm)

        def along(path: Array) -> Array:
            # One tall product for each shape is far quicker than a small one for each pose.
            moves = chain.displacements(path).reshape(len(arm.joints), -1, 4).take(last_joints, axis=0)
            return (moves @ at_zero).reshape(len(at_zero), -1, 4, 4).transpose(1, 0, 2, 3)

        return along

    def _find_last_joints(self, arm: Arm) -> np.ndarray:
        """For each frame that `along` returns, the last joint of the arm that moves it."""
        counts = (sum(joint in arm.joints for joint in self._movers[index]) for index in self.moved_by(arm.joints[0]))
        return np.array([*counts, len(arm.joints)]) - 1

    def tool(self, arm: Arm) -> int:
        return len(self.shapes) + list(self._cell.arms).index(arm.name)

    def moved_by(self, joint: str) -> list[int]:
        return list(self._moved(joint))

    def _find_moved(self, joint: str) -> list[int]:
        return [index for index, movers in enumerate(self._movers) if joint in movers]

    def fingers(self) -> list[int]:
        return [index for index, movers in enumerate(self._movers) if set(movers) - set(self._cell.arm_joints)]

    def mount(self, arm: Arm) -> list[int]:
        """The shapes on the link that carries an arm's first joint."""
        base = self._cell.robot.joints[arm.joints[0]].parent
        return [index for index, (link, _) in enumerate(self.shapes) if link == base]

    def bodies(self, margin: float) -> list[Body]:
        if margin not in self._bodies:
            self._bodies[margin] = [self._body(link, shape, margin) for link, shape in self.shapes]
        return list(self._bodies[margin])

    def meshes(self) -> list[Mesh]:
        """Returns the mesh of each shape, in that shape's frame."""
        return [shape_mesh(shape, self._cell.hulls) for _, shape in self.shapes]

    def pairs(self) -> Iterator[tuple[int, int]]:
        """Returns the pairs of shapes to check for collisions.

        Shapes on one link, on the two sides of one joint, or in one gripper are not checked. The hulls of a compact
        wrist or shoulder also touch across two joints, so such pairs are left out if they touch in the home position.
        """
        grippers = [set(self.moved_by(arm.joints[-1])) for arm in self._cell.arms.values()]
        apart = {
            (i, j): len(set(a) ^ set(b)) if a[: len(b)] == b[: len(a)] else 3
            for (i, a), (j, b) in combinations(enumerate(self._movers), 2)
            if len(set(a) ^ set(b)) > 1 and not any({i, j} <= gripper for gripper in grippers)
        }
        close = [pair for pair, joints in apart.items() if joints == 2 and self._cell.hulls]
        meeting = set(Collider(self.bodies(TRANSFER_MARGIN / 2), close).hits(self.poses(self._cell.home)[: len(self)]))
        return (pair for pair in apart if pair not in meeting)

    def levers(self, arm: Arm) -> Array:
        """For each joint, a bound on how far from it any point of the arm can be."""
        if arm not in self._levers:
            self._levers[arm] = self._find_levers(arm)
        return self._levers[arm]

    def _find_levers(self, arm: Arm) -> Array:
        robot = self._cell.robot
        levers = []
        for joint in arm.joints:
            reaches = [0.0]
            for link, shape in (self.shapes[index] for index in self.moved_by(joint)):
                chain = robot.chain(link)
                below = chain[chain.index(robot.joints[joint]) + 1 :]
                offsets = [*(j.parent_from_joint for j in below), shape.link_from_shape]
                slides = sum(max(-j.lower, j.upper) for j in below if j.kind == "prismatic")
                lengths = sum(float(np.linalg.norm(offset[:3, 3])) for offset in offsets)
                body = self._body(link, shape, 0)
                reaches.append(lengths + slides + float(np.linalg.norm(np.abs(body.centre) + body.half)))
            levers.append(1.0 if robot.joints[joint].kind == "prismatic" else max(reaches))
        return np.array(levers)

    def _body(self, link: str, shape: Shape, margin: float) -> Body:
        if shape.kind == "mesh":
            return Body.of_hull(link, shape_mesh(shape, self._cell.hulls), margin)
        if shape.kind == "box":
            return Body.of_box(link, np.array(shape.size) + 2 * margin)
        radius = shape.size[0] + margin
        if shape.kind == "sphere":
            return Body(link, fcl.Sphere(radius), np.zeros(3), np.full(3, radius))
        length = shape.size[1] + 2 * margin
        return Body(link, fcl.Cylinder(radius, length), np.zeros(3), np.array([radius, radius, length / 2]))
