"""Runs a plan many times under contact, each time with other pose errors, on all cores."""

from collections.abc import Callable
from dataclasses import replace

from assembly_base.parallel import parallel_map
from assembly_base.progress import Progress, silent
from assembly_executive.job import Job
from assembly_executive.plan_job import plan_job
from assembly_report.result import Result
from assembly_report.trials import Trial, Trials, trial_of
from assembly_run.simulation import LooseStart, run_job
from assembly_run.world.cells import simulated_cell
from assembly_run.world.misplacement import PoseError
from assembly_sim.contact.mesh_collider import MeshCollider
from cad_assembly_planner.model.plan import Plan


def run_trials(job: Job, error: PoseError, count: int, progress: Progress = silent) -> tuple[Trials, Result]:
    """Returns the trials, whose seeds count up from the error's, and the whole result of the first.

    A trial ends at its first failed skill, since a recovery would need the camera or the operator.
    """
    assert job.plan is not None

    def run(seed: int) -> Result:
        return run_job(_unaided(job), simulated_cell(job, replace(error, seed=seed)))

    runs, first = _seeded_trials(job, run, range(error.seed, error.seed + count), progress)
    return Trials(job.plan, error.distance, error.angle, runs), first


def camera_trials(plan: Plan, error: PoseError, count: int, progress: Progress = silent) -> tuple[Trials, Result]:
    """Each trial scatters the kit anew. Once the kit is ready, it ends at its first failed skill, as any trial does."""
    from assembly_executive.vision.survey import Survey  # its libraries are slow to import
    from assembly_run.world.loose_kit import LooseWorld

    survey = Survey(plan)
    job = plan_job(survey.kit.plan, contact=True)

    def run(seed: int) -> Result:
        world = LooseWorld(job, survey.kit, replace(error, seed=seed))
        return run_job(job, world.cell, loose=LooseStart(survey, world.adopt_names, adapted=_unaided))

    runs, first = _seeded_trials(job, run, range(error.seed, error.seed + count), progress)
    return Trials(survey.kit.plan, error.distance, error.angle, runs, has_camera=True), first


def _unaided(job: Job) -> Job:
    return replace(job, recovery=None)


def _seeded_trials(
    job: Job, run: Callable[[int], Result], seeds: range, progress: Progress
) -> tuple[tuple[Trial, ...], Result]:
    MeshCollider()  # so that the workers do not each compile it

    def attempt(seed: int) -> tuple[Trial, dict[str, object]]:
        result = run(seed)
        kept = ("execution", "simulator", "recording", "outcomes", "collisions") if seed == seeds[0] else ()
        return trial_of(result, seed), {name: getattr(result, name) for name in kept}

    done = []
    for answer in parallel_map(attempt, seeds, are_long=True):
        done.append(answer)
        progress("Trials", len(done), len(seeds))
    return tuple(trial for trial, _ in done), Result(job, **done[0][1])  # type: ignore[arg-type]
