"""The simulator's side of a run with the camera: where the loose parts truly lie, and the pictures of them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

from assembly_base.errors import InputError
from assembly_base.transforms import Array, apply, axis_rotation, invert, pose, rotation_vector
from assembly_executive.job import Job
from assembly_run.world.cells import saved_places, world_of
from assembly_run.world.misplacement import PoseError, places_of, true_poses
from assembly_sim.camera.scattering import scattered
from assembly_sim.checkpoints import restored
from assembly_sim.contact.cell import ContactCell
from assembly_sim.tools import in_holders
from assembly_sim.world import Place
from cad_assembly_planner.loose_parts.kit import LooseKit
from cad_assembly_planner.model.cell import Arm
from cad_assembly_planner.model.mesh import Mesh
from cad_assembly_planner.model.step import UP
from cad_assembly_planner.scene.sight_lines import SightLines

KIT_MISHAPS = ("missing", "wrong")
WRONG_SIZE = 1.15  # of a wrong part, over that of the right one
GAP = 0.04  # m between two parts, for the fingers
HOVERING = (0.02, 0.12)  # m above a part, at which an arm must be able to point its tool down
POINTING_DOWN = np.diag([1.0, -1.0, -1.0])
AWAY = pose((0, 0, 100))  # where a missing part is kept


class LooseWorld:
    """A `cell` under contact whose kit is scattered by the seed of `error`, or that is restored from its `worlds`.

    Each mishap is one of `KIT_MISHAPS`, and a part. `error` displaces all that the camera does not look for.
    """

    def __init__(
        self,
        job: Job,
        kit: LooseKit,
        error: PoseError,
        mishaps: Sequence[tuple[str, str]] = (),
        worlds: Sequence[Path] = (),
    ) -> None:
        self._kit = kit
        places = saved_places(kit.plan, worlds[-1]) if worlds else list(map(_level, places_of(kit.plan, error)))

        def start(poses: Mapping[str, Array], positions: Array | None = None) -> ContactCell:
            return ContactCell(world_of(job, places, poses, seed=error.seed), positions)

        if worlds:
            self.cell = restored(worlds, [*job.assembly.parts, *in_holders(job.cell)], start)
            return
        poses = true_poses(kit.plan, places, job.start) | _scattered_kit(kit, np.random.default_rng(error.seed))
        for kind, name in mishaps:
            if name not in kit.names:
                raise InputError(f"--inject {kind}:{name}: no robot takes {name!r} from the kit. Name another part.")
            poses[name] = AWAY @ poses[name] if kind == "missing" else poses[name]
        self.cell = start(poses)
        for name in (name for kind, name in mishaps if kind == "wrong"):
            self.cell.looks[name] = _enlarged(self.cell.looks[name], poses[name])

    def adopt_names(self, believed: Mapping[str, Array]) -> None:
        """Renames equal parts, and turns symmetric ones onto themselves, as the robots have taken them.

        Every solid stays where it is. The judge goes by names and frames, of which no camera can know.
        """
        kit, true = self._kit, self.cell.true_poses()
        for shape in kit.shapes:
            units = [unit for unit in kit.units if unit.shape is shape and unit.parts[0] in believed]
            lying, wanted = (
                np.reshape([kit.pose_of(unit, poses) for unit in units], (-1, 4, 4)) for poses in (true, believed)
            )
            distances = np.linalg.norm(wanted[:, None, :3, 3] - lying[:, :3, 3], axis=2)
            for own, other in zip(*linear_sum_assignment(distances), strict=True):
                for name, at in kit.part_poses({units[own]: shape.turned_towards(lying[other], wanted[own])}).items():
                    self.cell.physics.place(name, at)


def _scattered_kit(kit: LooseKit, random: np.random.Generator) -> dict[str, Array]:
    """Each unit lies where the camera sees all of it and an arm can reach it, clear of all that the plan sets down."""
    robots, parts = kit.plan.with_robots, kit.plan.assembly.parts
    standing = [(name, at) for name, at in robots.kit.items() if name not in kit.names]
    set_down = [(name, s.poses[name]) for s in robots.skills if s.traits.ends_empty for name in s.load]
    taken = [apply(at, parts[name].mesh.vertices) for name, at in (*standing, *set_down)]
    suits, lying = partial(_is_handy, kit, SightLines(robots.cell)), {}
    for unit in kit.units:
        lying[unit] = scattered(robots.cell, unit.shape, random, taken, GAP, suits)
        taken.append(apply(lying[unit], unit.shape.hull))
    return kit.part_poses(lying)


def _level(place: Place) -> Place:
    """Keeps the shift and the turn within the table's plane, since the loose parts lie on the same table."""
    centre = place.bounds.mean(axis=0)
    (x, y, _), yaw = apply(place.offset, centre), rotation_vector(place.offset[:3, :3])[2]
    return replace(place, offset=pose((x, y, centre[2]), axis_rotation(UP, yaw)) @ pose(-centre))


def _is_handy(kit: LooseKit, sight: SightLines, corners: Array) -> bool:
    around, (x, y), top = kit.state({}, kit.scene.cell.home), corners[:, :2].mean(axis=0), corners[:, 2].max()

    def reaches(arm: Arm, height: float) -> bool:
        solutions = kit.scene.kinematics[arm].solve(pose((x, y, top + height), POINTING_DOWN), arm.home)
        return around.checks(arm, arm.gripper.stroke)[1].first_free(solutions) is not None

    is_reached = (all(reaches(arm, height) for height in HOVERING) for arm in kit.scene.kinematics)
    return not sight.hidden_share(corners) and any(is_reached)


def _enlarged(mesh: Mesh, at: Array) -> Mesh:
    """Scales a mesh about the table under it."""
    points = apply(at, mesh.vertices)
    foot = apply(invert(at), np.r_[points[:, :2].mean(axis=0), points[:, 2].min()])
    return replace(mesh, vertices=foot + WRONG_SIZE * (mesh.vertices - foot))
