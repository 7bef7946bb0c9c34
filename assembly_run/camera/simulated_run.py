"""A simulated run, and trials, in which the robots know the loose parts from the camera alone."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial

from assembly_base.errors import Error
from assembly_base.progress import Progress, silent
from assembly_base.transforms import Array
from assembly_executive.action_runner import ActionRunner
from assembly_executive.job import Job
from assembly_executive.journal import Execution
from assembly_executive.machine import Executive, Recorder
from assembly_executive.skills.plan_job import plan_job
from assembly_executive.station import LockstepStation
from assembly_executive.supervisor import Supervisor
from assembly_report.result import Result, judge
from assembly_report.trials import Trials
from assembly_run.camera.guidance import Guidance
from assembly_run.camera.simulated_kit import LooseCell
from assembly_run.camera.survey import Survey
from assembly_run.contact import believed_after
from assembly_run.simulation import arms_of
from assembly_run.trials import seeded_trials
from assembly_sim.camera.depth_camera import DepthCamera
from assembly_sim.contact.misplacement import PoseError
from cad_assembly_planner.loose_parts.refitting import refitted
from cad_assembly_planner.model.plan import Plan


class CameraStation(LockstepStation):
    """Tracks the parts from what it is told to believe, and never asks the simulator for a pose."""

    def look(self, parts: Sequence[str]) -> None:
        """Does nothing: the camera looks only when the arms are out of its way."""

    def believe(self, poses: Mapping[str, Array]) -> None:
        self._tracker.let_go(poses)
        for name, at in poses.items():
            self._tracker.see(name, at)


def run_with_camera(
    survey: Survey,
    cell: LooseCell,
    progress: Progress = silent,
    supervisor: Supervisor | None = None,
    adapted: Callable[[Job], Job] = lambda job: job,
    execution: Execution | None = None,
    record: Recorder = lambda *_: None,
    fitted: Plan | None = None,
) -> Result:
    """Readies the kit, fits the plan to it, and carries that out. `adapted` may change that last job first.

    A run that resumes has its `fitted` plan already.
    """
    kit, supervisor, execution = survey.kit, supervisor or Supervisor(), execution or Execution()
    job = plan_job(fitted or kit.plan, contact=True)
    believed, loads = believed_after(fitted, execution, job.start, cell) if fitted else (job.start, {})

    def log(line: str) -> None:
        execution.log.append(line)
        supervisor.announce(line)

    def believe(poses: Mapping[str, Array]) -> None:
        station.believe(poses)
        cell.adopt_names(poses)

    with closing(cell.physics), arms_of(cell) as arms:
        station = CameraStation(job, arms, cell, believed, cell.seconds)
        guidance = Guidance(survey, cell.capture, believe, log)
        for arm, load in loads.items():
            station.push(arm, load)
        try:
            if fitted is None:
                progress("Looking at the kit", 0, 1)
                readying = guidance.ready(kit.units, list(kit.scene.kinematics), True, station)
                ActionRunner(station, supervisor).run(readying)
                seen = station.observe()
                job = plan_job(refitted(kit, seen.poses, seen.positions), contact=True)
        except Error as error:
            execution.failure = str(error)
        else:
            job = adapted(guidance.with_recovery(job))
            assert job.plan is not None
            cell.follow(job.plan)
            station.load(job)
            Executive(job, station, progress, supervisor, execution, record).run()
    return judge(job, execution, cell.physics.name, cell.finish_recording(), progress)


def camera_trials(plan: Plan, error: PoseError, count: int, progress: Progress = silent) -> tuple[Trials, Result]:
    """Each trial scatters the kit anew. Once the kit is ready, it ends at its first failed skill, as any trial does."""
    survey, camera = Survey(plan), DepthCamera(plan.with_robots.cell)

    def run(seed: int) -> Result:
        cell = LooseCell(survey.kit, camera, replace(error, seed=seed))
        return run_with_camera(survey, cell, adapted=partial(replace, replanner=None))

    seeds = range(error.seed, error.seed + count)
    runs, first = seeded_trials(plan_job(survey.kit.plan, contact=True), run, seeds, progress)
    return Trials(survey.kit.plan, error.distance, error.angle, runs, has_camera=True), first
