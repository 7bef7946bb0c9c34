"""Guides the arms by the camera: readies loose parts for their planned grasps, and fetches a dropped one again."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from assembly_base.errors import listed
from assembly_base.transforms import Array
from assembly_executive.job import Job, Observation, Replanner, Request, SkillError, Stage, Station
from assembly_executive.skills.plan_job import plan_job
from assembly_run.camera.survey import Survey
from cad_assembly_planner.loose_parts.kit import LooseKit, LooseUnit
from cad_assembly_planner.loose_parts.withdrawal import withdrawn
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.camera import Cloud
from cad_assembly_planner.model.cell import Arm
from cad_assembly_planner.model.errors import NoPlanError
from cad_assembly_planner.model.plan import Plan
from cad_assembly_planner.motion.replanning import origin, resume_point

MAX_LOOKS = 7  # before a unit that is still not ready is given up
SETTLING = 1.0  # s for a part that was let go to come to rest


class Guidance:
    """`capture` takes a picture, and `believe` tells the station's part tracking where parts were seen."""

    def __init__(
        self,
        survey: Survey,
        capture: Callable[[], Cloud],
        believe: Callable[[Mapping[str, Array]], None],
        log: Callable[[str], None],
    ) -> None:
        self._survey, self._capture, self._believe, self._log = survey, capture, believe, log

    def ready(self, units: Sequence[LooseUnit], arms: Sequence[Arm], is_kit: bool, station: Station) -> Iterator[None]:
        """Looks and regrasps until each unit can be picked as planned. A kit must hold these units and nothing else."""
        known = set[Unit]()
        for _ in range(MAX_LOOKS):
            seen = station.observe()
            inventory = self._survey.inventory(self._capture(), seen.positions, seen.poses, units, not is_kit, known)
            if inventory.missing or (is_kit and inventory.strays):
                raise SkillError(inventory.complaint)
            step, known = self._survey.next_step(inventory, seen.positions, seen.poses, arms), inventory.known
            self._believe({name: step.poses[name] for unit in units for name in unit.parts})
            if step.regrasps is None:
                return
            moved = [name for skill in step.regrasps.with_robots.skills for name in skill.load]
            yield from self._regrasp(step.regrasps, station)
        raise SkillError(f"{listed(dict.fromkeys(moved))} cannot be laid ready for its grasp. Lay it on another side.")

    def with_recovery(self, job: Job) -> Job:
        assert job.plan is not None
        assert job.replanner is not None
        return replace(job, replanner=_CameraReplanner(job.plan, job.replanner, self._survey.kit, self))

    def _regrasp(self, plan: Plan, station: Station) -> Iterator[None]:
        """If a part slips, the arm gets out of the way, and the next picture shows where it has gone."""
        job = plan_job(plan, contact=True)
        station.load(job)
        for index, stage in enumerate(job.stages):
            try:
                for action in stage.actions.values():
                    yield from action(station)
            except SkillError as error:
                self._log(f"regrasp {stage.part!r} failed: {error}. Looking for it again.")
                kit, lost = self._survey.kit, plan.with_robots.skills[index].load
                yield from _carry_out(_going_home(kit, lost, list(kit.scene.kinematics), station.observe()), station)
                yield from _wait(station)
                return
            if stage.kind == "release" and not station.observe().holding:
                self._log(f"Arm {stage.arm!r} laid {stage.part!r} down anew, for a better grasp or view.")


class _CameraReplanner:
    """The arm hides the part that it has lost, so it first goes home. Only then can the rest be planned."""

    def __init__(self, plan: Plan, planned: Replanner, kit: LooseKit, guidance: Guidance) -> None:
        self._plan, self._planned, self._kit, self._guidance = plan, planned, kit, guidance
        self._units = {unit.parts: unit for unit in kit.units}

    def replan(self, stage: int, action: int, seen: Observation) -> tuple[Job, int]:
        load = self._plan.with_robots.skills[stage].load
        if load not in self._units:
            raise NoPlanError(f"the camera does not look for {listed(load)}, which is no unit of the kit.")
        unit, fallen = self._units[load], {**seen.poses, **origin(self._plan, stage)[1]}
        resume_at = resume_point(self._plan, stage, action - 1, origin(self._plan, stage)[0], fallen)[0]
        clearing = _going_home(self._kit, load, [unit.arm], seen)
        fetching = Stage("grasp", unit.arm.name, load[0], {"fetch": partial(self._fetch, unit, stage, action)})
        return replace(clearing, stages=(*clearing.stages, fetching)), resume_at + 1

    def withdrawal(self, stage: int, seen: Observation) -> Job:
        return self._planned.withdrawal(stage, seen)

    def fitting(self, stage: int) -> Request:
        return self._planned.fitting(stage)

    def request(self, stage: int) -> Request:
        return self._planned.request(stage)

    def _fetch(self, unit: LooseUnit, stage: int, action: int, station: Station) -> Iterator[None]:
        try:
            yield from self._guidance.ready([unit], [unit.arm], False, station)
            recovery = self._planned.replan(stage, action, station.observe())[0]
        except NoPlanError as error:
            raise SkillError(str(error).removeprefix("No plan possible: ").rstrip(".")) from None
        yield from _carry_out(recovery, station)


def _going_home(kit: LooseKit, lost: Unit, arms: Sequence[Arm], seen: Observation) -> Job:
    return plan_job(withdrawn(kit, lost, arms, seen.poses, seen.positions))


def _carry_out(job: Job, station: Station) -> Iterator[None]:
    station.load(job)
    for stage in job.stages:
        for action in stage.actions.values():
            yield from action(station)


def _wait(station: Station) -> Iterator[None]:
    end = station.seconds() + SETTLING
    while station.seconds() < end:
        yield
