"""Runs a plan many times under contact, each time with other pose errors, on all cores or on a Dask cluster."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from assembly_base.parallel import parallel_map
from assembly_base.progress import Progress, silent
from assembly_executive.job import Job
from assembly_executive.plan_job import plan_job
from assembly_report.result import Result
from assembly_report.trials import Trial, Trials, trial_of
from assembly_run.cluster import Runner, cluster_map
from assembly_run.simulation import LooseStart, run_job
from assembly_run.world.cells import simulated_cell
from assembly_run.world.misplacement import PoseError
from assembly_sim.contact.collision.mesh_collider import MeshCollider
from cad_assembly_planner.exports.plan_file import plan_archive
from cad_assembly_planner.model.plan import Plan
from cad_assembly_planner.readers.own_formats.plan_file import load_plan_archive

Simulation = Callable[[PoseError, Progress], Result]
Answer = tuple[Trial, dict[str, Any]]  # with the first trial come the fields of its Result, all but the job


def run_trials(
    job: Job, error: PoseError, count: int, progress: Progress = silent, scheduler: str | None = None
) -> tuple[Trials, Result]:
    """Returns the trials, whose seeds count up from the error's, and the whole result of the first.

    A trial ends at its first failed skill, since a recovery would need the camera or the operator. With the address of
    a `scheduler`, each worker builds the job anew from its plan, as `plan_job(plan, contact=True)` does.
    """
    assert job.plan is not None
    if scheduler:
        build = partial(_kit_runner, plan_archive(job.plan), job.added_sensors, error)
        answers = cluster_map(scheduler, build, _seeds(error, count), progress)
    else:
        answers = _local_map(_kit_simulation(job), error, count, progress)
    runs = tuple(trial for trial, _ in answers)
    return Trials(job.plan, error.distance, error.angle, runs), Result(job, **answers[0][1])


def camera_trials(
    plan: Plan, error: PoseError, count: int, progress: Progress = silent, scheduler: str | None = None
) -> tuple[Trials, Result]:
    """Each trial scatters the kit anew. Once the kit is ready, it ends at its first failed skill, as any trial does."""
    loose_plan, job, simulate = _camera_simulation(plan)
    if scheduler:
        build = partial(_camera_runner, plan_archive(plan), error)
        answers = cluster_map(scheduler, build, _seeds(error, count), progress)
    else:
        answers = _local_map(simulate, error, count, progress)
    runs = tuple(trial for trial, _ in answers)
    return Trials(loose_plan, error.distance, error.angle, runs, has_camera=True), Result(job, **answers[0][1])


def _kit_simulation(job: Job) -> Simulation:
    return lambda error, progress: run_job(_unaided(job), simulated_cell(job, error), progress=progress)


def _camera_simulation(plan: Plan) -> tuple[Plan, Job, Simulation]:
    """Also returns the plan for loose parts, and its job."""
    from assembly_executive.vision.survey import Survey  # its libraries are slow to import
    from assembly_run.world.loose_kit import LooseWorld

    survey = Survey(plan)
    job = plan_job(survey.kit.plan, contact=True)

    def simulate(error: PoseError, progress: Progress) -> Result:
        world = LooseWorld(job, survey.kit, error)
        loose = LooseStart(survey, world.adopt_names, adapted=_unaided)
        return run_job(job, world.cell, progress=progress, loose=loose)

    return survey.kit.plan, job, simulate


def _kit_runner(archive: bytes, added_sensors: tuple[str, ...], error: PoseError) -> Runner[Answer]:
    """Runs on a worker. The plan has its added sensors already, so it no longer shows which they are."""
    job = replace(plan_job(load_plan_archive(archive), contact=True), added_sensors=added_sensors)
    return partial(_answer, _kit_simulation(job), error)


def _camera_runner(archive: bytes, error: PoseError) -> Runner[Answer]:
    """Runs on a worker."""
    *_, simulate = _camera_simulation(load_plan_archive(archive))
    return partial(_answer, simulate, error)


def _unaided(job: Job) -> Job:
    return replace(job, recovery=None)


def _seeds(error: PoseError, count: int) -> range:
    return range(error.seed, error.seed + count)


def _answer(simulate: Simulation, error: PoseError, seed: int, progress: Progress = silent) -> Answer:
    result = simulate(replace(error, seed=seed), progress)
    kept = ("execution", "simulator", "recording", "outcomes", "collisions") if seed == error.seed else ()
    return trial_of(result, seed), {name: getattr(result, name) for name in kept}


def _local_map(simulate: Simulation, error: PoseError, count: int, progress: Progress) -> list[Answer]:
    MeshCollider()  # so that the workers do not each compile it
    answers = []
    for answer in parallel_map(partial(_answer, simulate, error), _seeds(error, count), are_long=True):
        answers.append(answer)
        progress("Trials", len(answers), count)
    return answers
