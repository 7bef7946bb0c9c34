"""Searches for the grasps with which a gripper can carry out a step. The arm is not considered here.

1. Rays find antipodal point pairs on the unit, or flat spots for a vacuum cup.

2. Each pair gives a grasp for each of several approaches, ranked by `GraspRequirement.costs`.

3. More rays drop the grasps that leave no room for the fingers, and set the depth of the others.

4. Those that could not bear the load are dropped. The rest are checked for collisions, the cheapest first, along the
insertion path and the retreat. Only a few of each orientation are kept, so that the arm has a varied choice.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cache, partial
from itertools import tee

import numpy as np

from assembly_base.transforms import Array, apply, invert, pose
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.grasping import parallel_grasps, vacuum_grasps
from cad_assembly_planner.grasping.finger_room import GripperFront
from cad_assembly_planner.grasping.grasp import Candidates, Grasp, GraspRequirement
from cad_assembly_planner.grasping.load_limit import resists
from cad_assembly_planner.grasping.opposed_faces import inner_pairs, outer_pairs
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.cell import Arm
from cad_assembly_planner.model.mesh import Mesh
from cad_assembly_planner.model.step import UP, InsertionPath, PathSegment, Step
from cad_assembly_planner.model.tolerances import GRIP_TOLERANCE
from cad_assembly_planner.scene.collision_checks import Scene
from cad_assembly_planner.scene.rays import Obstacles, RayCaster

MAX_GRASPS = 24
MAX_SIMILAR_GRASPS = 2  # with much the same orientation; more would only fail for the same reason
FAILURES_PER_SKIP = 4  # after each this many failures in a batch, more grasps of each orientation are skipped
UNIT_PAIRS, LEAST_PAIRS = 1000, 5  # antipodal pairs: for a whole unit, and the fewest for which a body is tried
NEAR_MISSES = 6  # that are tried again at their exact width, if no other grasp is found
PROBE_STEP = 0.01  # m; the arm's own motion is checked more finely later
RETREAT = 0.06  # m
ALL_ROUND = np.radians(np.arange(0, 360, 20))
BACKING_OFF = np.array([pose((0, 0, -distance)) for distance in np.arange(0, RETREAT, PROBE_STEP)])

GraspTest = Callable[[Grasp], bool]
ClearanceTest = Callable[[Array, float], bool]


def seated(step: Step, site: Array, parts: Unit | frozenset[str]) -> dict[str, Array]:
    """Returns the displacements of some parts after a step, with the step's site at the pose `site` in the cell."""
    return {name: site @ step.offsets[name] if name in step.offsets else site for name in sorted(parts)}


def step_key(step: Step, site: Array) -> Hashable:
    """Returns a key that is equal for steps that move the same parts along the same path, among the same parts."""
    segments = tuple(
        (np.r_[segment.shift, segment.turn, segment.centre].tobytes(), segment.is_thread)
        for segment in step.path.segments
    )
    offsets = frozenset((name, at.tobytes()) for name, at in step.offsets.items())
    path = (segments, step.path.direction.tobytes(), step.travel)
    return step.kind, step.grip, step.moves, step.onto, path, offsets, site.tobytes()


class GraspSearch:
    """Finds and caches grasps. `taught` maps a part to a part_from_tool pose, which replaces its own grasps."""

    def __init__(self, scene: Scene, taught: Mapping[str, Array] | None = None) -> None:
        self._scene = scene
        self._given = {name: solid.part.grasps for name, solid in scene.solids.items()}
        self._given |= {name: (grasp,) for name, grasp in (taught or {}).items()}
        self._same_gripper, self._fronts = _same_gripper(scene), cache(partial(GripperFront, scene))
        self._casters, self._spots = cache(RayCaster), cache(vacuum_grasps.flat_spots)
        self._outer_pairs, self._inner_pairs = cache(outer_pairs), cache(inner_pairs)
        meshes = scene.shapes.meshes()
        self._fixtures = [RayCaster(meshes[index]) for index in scene.shapes.fixed]
        self._found: dict[object, Iterator[Grasp]] = {}

    def for_step(self, step: Step, arm: Arm, site: Array) -> Iterator[Grasp]:
        """Yields the grasps for a step, the best first. They are computed lazily, and cached."""
        path, arm = step.path, self._same_gripper[arm]
        key = (step_key(step, site), arm)
        if key not in self._found:
            placed = seated(step, site, step.onto) | seated(step, site @ _release_pose(path), step.moves)
            batches = self._candidates(step.grip, placed, arm, site[:3, :3] @ path.direction, _thread(step))
            own, test = seated(step, site, step.moves), self.moving_test(step, arm, site)
            found = self._search(step.grip, own, arm, batches, test)
            self._found[key] = tee(found, 1)[0]
        return copy(self._found[key])

    def at_rest(
        self, unit: Unit, arm: Arm, placed: Mapping[str, Array], direction: Array = UP, suits: GraspTest = bool
    ) -> Iterator[Grasp]:
        """Yields the grasps for a unit that lies among the `placed` parts, but only those that `suits` accepts."""
        is_clear = self.resting_test(unit, arm, placed)
        own = {name: placed[name] for name in unit}
        batches = self._candidates(unit, dict(placed), self._same_gripper[arm], direction, None)
        return self._search(unit, own, arm, batches, lambda grasp: suits(grasp) and is_clear(grasp))

    def resting_test(self, unit: Unit, arm: Arm, placed: Mapping[str, Array]) -> GraspTest:
        is_clear = self._scene.gripper_check(arm, {name: at for name, at in placed.items() if name not in unit})

        def test(grasp: Grasp) -> bool:
            tool = placed[grasp.part] @ grasp.assembly_from_tool
            return is_clear(tool @ BACKING_OFF, grasp.opening)

        return test

    def moving_test(self, step: Step, arm: Arm, site: Array) -> GraspTest:
        """Returns a test of whether the gripper is collision-free along the step's path and the retreat.

        A screw is taken to go straight in. Its turns are checked later, with the arm.
        """
        is_clear, insertion_path = self._scene.gripper_check(arm, seated(step, site, step.onto)), step.path
        outside, seat = insertion_path.exit, _release_pose(insertion_path)
        winding = [] if insertion_path.is_threaded else list(insertion_path.poses())
        straight = [
            pose(insertion_path.direction * distance) @ outside for distance in np.arange(0, step.travel, PROBE_STEP)
        ]
        path = site @ np.reshape([*winding, *straight], (-1, 4, 4))

        def test(grasp: Grasp) -> bool:
            tool = step.offset(grasp.part) @ grasp.assembly_from_tool
            return is_clear(site @ seat @ tool @ BACKING_OFF, grasp.opening) and is_clear(path @ tool, grasp.width)

        return test

    def holding_test(self, step: Step, arm: Arm, site: Array) -> GraspTest:
        """Returns a test of whether a gripper that holds another part stays clear of the step's moving parts."""
        own = seated(step, pose(), step.moves)
        along = [pose(step.path.direction * distance) for distance in np.arange(0, step.travel + 1e-9, PROBE_STEP)]
        checks = [
            self._scene.gripper_check(arm, {name: site @ displacement @ at for name, at in own.items()})
            for displacement in along[:: max(len(along) // 8, 1)]
        ]
        return lambda grasp: all(
            is_clear(site @ step.offset(grasp.part) @ grasp.assembly_from_tool, grasp.opening) for is_clear in checks
        )

    def fits_around(
        self, grasp: Grasp, arm: Arm, own: Mapping[str, Array], is_clear: ClearanceTest | None = None
    ) -> bool:
        """Whether the gripper touches its own load with the pads only, and can back off from it."""
        is_clear, tool = is_clear or self._scene.gripper_check(arm, own), own[grasp.part] @ grasp.assembly_from_tool
        return is_clear(tool, grasp.nearly_closed) and is_clear(tool @ BACKING_OFF, grasp.opening)

    def centred(self, part: str, tool: Array, arm: Arm, opening: float) -> Grasp | None:
        """Returns the grasp that results when the gripper closes at a pose, or None if it holds nothing."""
        solid = self._scene.solids[part]
        if arm.gripper.is_vacuum:
            return Grasp(part, tool, 0.0) if vacuum_grasps.seals(solid.manifold, tool, arm.gripper) else None
        return parallel_grasps.centred(solid, tool, arm.gripper, opening)

    def exact_grasp(self, grasp: Grasp, arm: Arm, opening: float) -> Grasp | None:
        """Returns the exact grasp, inside or outside, that results when the fingers take hold from `opening`."""
        if grasp.inside and (back := self._fronts(self._same_gripper[arm]).back):
            solid = self._scene.solids[grasp.part]
            found = parallel_grasps.centred_inside(solid, grasp.assembly_from_tool, arm.gripper, back, grasp.width)
        else:
            found = self.centred(grasp.part, grasp.assembly_from_tool, arm, opening)
        return found and replace(found, clearance=min(found.clearance, grasp.clearance))

    def first_with_same_gripper(self, arm: Arm) -> Arm:
        """The first arm that has the same gripper."""
        return self._same_gripper[arm]

    def obstacles(self, placed: Mapping[str, Array]) -> Obstacles:
        parts = {name: self._scene.solids[name].part for name in placed if name in self._scene.solids}
        return Obstacles([(self._casters(part.mesh), placed[name] @ part.pose) for name, part in parts.items()])

    def _search(
        self, unit: Unit, own: dict[str, Array], arm: Arm, batches: Iterable[Candidates], test: GraspTest
    ) -> Iterator[Grasp]:
        around_own = self._scene.gripper_check(arm, own)
        solids = [self._scene.solids[name] for name in own]
        masses = [solid.part.mass for solid in solids]
        mass, centre = sum(masses), np.average([apply(own[s.name], s.centroid) for s in solids], 0, masses)
        taken, max_similar = Counter[int](), 1 if arm.gripper.is_vacuum else MAX_SIMILAR_GRASPS
        near_misses: list[Grasp] = []
        for found in batches:
            # A cup has few orientations, so its grasps are also told apart by position.
            places = found.frames[:, :3, 3] / (2 * arm.gripper.pad[0]) * arm.gripper.is_vacuum
            kinds = np.c_[np.abs(found.frames[:, :3, 1]) * 2.4, found.frames[:, :3, 2] * 2.4, places].round()
            seen, failures = Counter[int](), 0
            for index, kind in enumerate((2 * kinds.astype(np.int64) @ 97 ** np.arange(9) + found.inside).tolist()):
                seen[kind] += 1
                if taken[kind] >= max_similar or (seen[kind] - 1) % (1 + failures // FAILURES_PER_SKIP) ** 2:
                    continue
                width = float(found.widths[index])
                grasp = Grasp(unit[found.owners[index]], found.frames[index], width, found.clearance, found.inside)
                is_free = resists(arm.gripper, own[grasp.part] @ grasp.assembly_from_tool, mass, centre) and test(grasp)
                if (
                    is_free
                    and self.fits_around(grasp, arm, own, around_own)
                    and (exact := self.exact_grasp(grasp, arm, grasp.nearly_closed))
                    and (abs(exact.width - width) < GRIP_TOLERANCE / 2 or test(exact))
                ):
                    taken[kind] += 1
                    yield exact
                    if taken.total() == MAX_GRASPS:
                        return
                else:
                    failures += 1
                    near_misses += [grasp] * (is_free and not grasp.inside)
        # On a coarse or uneven surface, the pads meet corners that stand out beyond the pair of faces.
        for grasp in near_misses[:NEAR_MISSES] if not taken else ():
            exact = self.exact_grasp(grasp, arm, grasp.opening)
            if exact and test(exact) and self.fits_around(exact, arm, own, around_own):
                yield exact

    def _candidates(
        self, unit: Unit, placed: Mapping[str, Array], arm: Arm, direction: Array, thread: PathSegment | None
    ) -> Iterator[Candidates]:
        """Yields batches of grasps, the better kinds first.

        `placed` holds the unit at the pose where it is released, and the parts around it.
        """
        solids, rotation = [self._scene.solids[name] for name in unit], placed[unit[0]][:3, :3]
        if given := [(solid.name, solid.part.pose @ tool) for solid in solids for tool in self._given[solid.name]]:
            for grasp in filter(None, (self.centred(name, tool, arm, arm.gripper.stroke) for name, tool in given)):
                owners, widths = np.array([unit.index(grasp.part)]), np.array([grasp.width])
                yield Candidates(owners, grasp.assembly_from_tool[None], widths, np.zeros(1), grasp.clearance)
            return
        centre = np.average([s.centroid for s in solids], axis=0, weights=[s.part.mass for s in solids])
        requirement = GraspRequirement(centre, direction @ rotation, UP @ rotation, thread is not None)
        if arm.gripper.is_vacuum:
            yield vacuum_grasps.candidates([self._spots(solid, arm.gripper) for solid in solids], requirement)
            return
        front, setting, stroke = self._fronts(arm), self._grasp_obstacles(unit, placed, centre), arm.gripper.stroke
        pairs = _pairs_by_body(solids, lambda mesh: self._outer_pairs(self._casters(mesh), stroke))
        if thread:
            # A screw goes in with the fewest strokes where only the wrist turns, and the fingers have room all round.
            turns = [
                PathSegment(np.zeros(3), thread.turn / thread.angle, thread.centre).at(angle) for angle in ALL_ROUND
            ]
            all_round = replace(setting, others=setting.others.repeated(turns))
            yield from parallel_grasps.outside_candidates(
                pairs, front, replace(requirement, from_behind=True), all_round
            )
        yield from parallel_grasps.outside_candidates(pairs, front, requirement, setting)
        if back := front.back:
            least = 2 * back.thickness
            pairs = _pairs_by_body(solids, lambda mesh: self._inner_pairs(self._casters(mesh), least, least + stroke))
            yield from parallel_grasps.inside_candidates(pairs, front, back, requirement, setting)

    def _grasp_obstacles(
        self, unit: Unit, placed: Mapping[str, Array], centre: Array
    ) -> parallel_grasps.GraspObstacles:
        solids, from_world = self._scene.solids, invert(placed[unit[0]])
        at = {name: from_world @ displacement for name, displacement in placed.items() if name in solids}
        names = sorted(at, key=lambda name: float(np.linalg.norm(apply(at[name], solids[name].centroid) - centre)))
        posed = {name: (self._casters(solids[name].part.mesh), at[name] @ solids[name].part.pose) for name in names}
        fixed = [(caster, from_world @ at) for caster, at in zip(self._fixtures, self._scene.fixed_poses, strict=True)]
        others = [posed[name] for name in names if name not in unit]
        return parallel_grasps.GraspObstacles(Obstacles([posed[name] for name in unit]), Obstacles([*others, *fixed]))


def _thread(step: Step) -> PathSegment | None:
    """Returns the step's thread segment, if it has one, in the frame of the gripped unit."""
    return next(
        (segment.moved(invert(step.offset(step.grip[0]))) for segment in step.path.segments if segment.is_thread), None
    )


def _release_pose(path: InsertionPath) -> Array:
    """The displacement of a part in its seat. A screw is taken to have gone in without turning."""
    return (
        pose(-np.sum([segment.shift for segment in path.segments], axis=0)) @ path.exit if path.is_threaded else pose()
    )


def _pairs_by_body(solids: Sequence[Solid], pairs_of: Callable[[Mesh], Array]) -> list[Array]:
    """Returns each body's antipodal pairs in the assembly's frame. Larger bodies get more of the unit's budget."""
    sizes, found = np.array([solid.part.mesh.diagonal for solid in solids]) ** 2, []
    for solid, count in zip(solids, (UNIT_PAIRS * sizes / sizes.sum()).astype(int), strict=True):
        rows, at = pairs_of(solid.part.mesh)[:count] if count >= LEAST_PAIRS else np.zeros((0, 8)), solid.part.pose
        found.append(np.column_stack((apply(at, rows[:, :3]), rows[:, 3:6] @ at[:3, :3].T, rows[:, 6:])))
    return found


def _same_gripper(scene: Scene) -> dict[Arm, Arm]:
    """For each arm, the first that has the same gripper, and so the same grasps."""
    firsts: dict[Hashable, Arm] = {}
    meshes, same_gripper = scene.shapes.meshes(), {}
    for arm in scene.kinematics:
        gripper, own = arm.gripper, scene.shapes.moved_by(arm.joints[-1])
        posed = zip(own, scene.gripper_poses(arm, gripper.stroke), strict=True)
        sizes = [gripper.stroke, *gripper.pad, *gripper.widths, *gripper.reaches]
        sizes += [value for index, at in posed for value in apply(at, meshes[index].vertices).flat]
        same_gripper[arm] = firsts.setdefault(tuple(np.round(sizes, 7)), arm)
    return same_gripper
