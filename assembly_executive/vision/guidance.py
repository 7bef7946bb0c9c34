"""Guides the arms by the camera: readies loose parts for their planned grasps, and fetches a dropped one again."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from assembly_base.errors import listed
from assembly_base.transforms import Array
from assembly_devices.camera import Camera
from assembly_executive.action_runner import ActionRunner
from assembly_executive.failures import Cause, SkillError
from assembly_executive.job import Job, Station
from assembly_executive.plan_job import plan_job
from assembly_executive.recovery import PlanRecovery
from assembly_executive.vision.survey import Survey
from cad_assembly_planner.loose_parts.kit import LooseKit, LooseUnit
from cad_assembly_planner.loose_parts.refitting import refitted
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.cell import Arm
from cad_assembly_planner.model.plan import Plan
from cad_assembly_planner.motion.replanning import going_home

MAX_LOOKS = 7  # before a unit that is still not ready is given up
SETTLING = 1.0  # s for a part that was let go to come to rest


class Guidance:
    """`on_sight` is told the poses that a picture has given the parts."""

    def __init__(
        self,
        survey: Survey,
        camera: Camera,
        log: Callable[[str], None],
        on_sight: Callable[[Mapping[str, Array]], None] = lambda _: None,
    ) -> None:
        self._survey = survey
        self._capture = camera.capture
        self._log = log
        self._on_sight = on_sight

    def fitted_job(self, runner: ActionRunner) -> Job:
        """Readies the whole kit, and returns the job for the parts as they then lie."""
        kit = self._survey.kit
        runner.run(self.ready(kit.units, list(kit.scene.kinematics), True, runner.station))
        seen = runner.station.observe()
        return plan_job(refitted(kit, seen.poses, seen.positions), contact=True)

    def ready(self, units: Sequence[LooseUnit], arms: Sequence[Arm], is_kit: bool, station: Station) -> Iterator[None]:
        """Looks and regrasps until each unit can be picked as planned. A kit must hold these units and nothing else."""
        known = set[Unit]()
        for _ in range(MAX_LOOKS):
            seen = station.observe()
            inventory = self._survey.inventory(self._capture(), seen.positions, seen.poses, units, not is_kit, known)
            if inventory.missing or (is_kit and inventory.strays):
                raise SkillError(Cause.NOT_SEEN, inventory.complaint)
            step, known = self._survey.next_step(inventory, seen.positions, seen.poses, arms), inventory.known
            station.believe(found := {name: step.poses[name] for unit in units for name in unit.parts})
            self._on_sight(found)
            if step.regrasps is None:
                return
            moved = [name for skill in step.regrasps.with_robots.skills for name in skill.load]
            yield from self._regrasp(step.regrasps, station)
        names = listed(dict.fromkeys(moved))
        raise SkillError(Cause.NO_PLAN, f"{names} cannot be laid ready for its grasp. Lay it on another side.")

    def with_recovery(self, job: Job) -> Job:
        assert job.plan is not None
        return replace(job, recovery=_LooseRecovery(job.plan, self._survey.kit, self))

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
                seen, lost = station.observe(), plan.with_robots.skills[index].load
                home = going_home(plan, list(job.cell.arms), lost, seen.positions, seen.poses)
                yield from _carry_out(plan_job(home), station)
                yield from _wait(station)
                return
            if plan.with_robots.skills[index].traits.lets_go and not station.observe().holding:
                self._log(f"Arm {stage.arm!r} laid {stage.part!r} down anew, for a better grasp or view.")


class _LooseRecovery(PlanRecovery):
    """A loose part that has fallen onto another side is turned back before it is fetched."""

    def __init__(self, plan: Plan, kit: LooseKit, guidance: Guidance) -> None:
        super().__init__(plan, partial(plan_job, contact=True))
        self._units = {unit.parts: unit for unit in kit.units}
        self._guidance = guidance

    def find(self, stage: int, station: Station) -> Iterator[None]:
        unit = self._units.get(self._skills[stage].load)
        yield from self._guidance.ready([unit], [unit.arm], False, station) if unit else super().find(stage, station)


def _carry_out(job: Job, station: Station) -> Iterator[None]:
    station.load(job)
    for stage in job.stages:
        for action in stage.actions.values():
            yield from action(station)


def _wait(station: Station) -> Iterator[None]:
    end = station.seconds() + SETTLING
    while station.seconds() < end:
        yield
