"""Carries out `run --camera`."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from assembly_base.errors import InputError
from assembly_base.files import is_file
from assembly_base.progress import Progress
from assembly_cli.physics_options import pose_error
from assembly_executive.job import Job
from assembly_executive.journal import Journal
from assembly_executive.plan_job import plan_job
from assembly_executive.supervisor import Supervisor
from assembly_executive.vision.survey import Survey
from assembly_report.instructions.operator_steps import with_operator_pictures
from assembly_report.result import Result
from assembly_report.trials import Trials
from assembly_run.simulation import WORLDS_FOLDER, LooseStart, journalling, run_job
from assembly_run.terminal import progress_bar
from assembly_run.trials import camera_trials
from assembly_run.world.loose_kit import KIT_MISHAPS, LooseWorld
from cad_assembly_planner.exports.plan_file import save_plan
from cad_assembly_planner.model.cell import Cell
from cad_assembly_planner.model.plan import PLAN_FILE, Plan
from cad_assembly_planner.readers.own_formats.cell_file import load_cell
from cad_assembly_planner.readers.own_formats.plan_file import load_plan

FITTED_PLAN = Path(WORLDS_FOLDER, PLAN_FILE)  # the plan for the parts as they lay, with which a run resumes


def check_resumed(options: Namespace, journal: Journal) -> None:
    if journal.worlds and options.camera != (began_with := is_file(options.output / FITTED_PLAN)):
        began = "with" if began_with else "without"
        raise InputError(f"{options.output}: the run began {began} --camera. Resume it that way.")


def check_camera_options(options: Namespace, cell: Cell) -> None:
    clashes = {
        "--force-guided": options.force_guided,
        "--kit-offset": any(options.kit_offset),
    }
    if clash := next((flag for flag, is_given in clashes.items() if is_given), None):
        raise InputError(f"{clash} does not go with --camera, which scatters the kit anew. Drop one of them.")
    if _with_given_camera(options, cell).camera is None:
        raise InputError("--camera: the cell has no camera. Give --cell a file with one, as docs/camera.md shows.")


def simulate(
    options: Namespace, job: Job, journal: Journal, supervisor: Supervisor, mishaps: Sequence[tuple[str, str]]
) -> tuple[Result, Sequence[tuple[str, str]]]:
    """Runs the job and judges it. Also returns the injected mishaps that never happened."""
    survey, folder = Survey(plan := _plan(options, job)), options.output
    if left_out := [part for _, part in mishaps if part not in plan.assembly.parts]:
        raise InputError(f"--inject: the plan leaves out {left_out[0]!r}. Name another part.")
    in_kit, worlds = [mishap for mishap in mishaps if mishap[0] in KIT_MISHAPS], [folder / n for n in journal.worlds]
    if worlds and in_kit:
        raise InputError(f"--inject {':'.join(in_kit[0])}: the kit has been checked already. Drop it, or --resume.")
    loose_job = replace(plan_job(survey.kit.plan, contact=True), added_sensors=job.added_sensors)
    world = LooseWorld(loose_job, survey.kit, pose_error(options), in_kit, worlds)
    for kind, part in (mishap for mishap in mishaps if mishap not in in_kit):
        world.cell.inject(kind, part)

    def prepared(fitted: Job) -> Job:
        if fitted.plan and not worlds:
            save_plan(fitted.plan, (folder / FITTED_PLAN).parent)
        return with_operator_pictures(fitted, folder)

    first = plan_job(load_plan(folder / FITTED_PLAN), contact=True) if worlds else loose_job
    start = LooseStart(survey, world.adopt_names, bool(worlds), prepared)
    with progress_bar() as progress:
        record = journalling(journal, folder, world.cell)
        result = run_job(first, world.cell, None, progress, supervisor, journal.execution, record, start)
    return result, world.cell.mishaps.pending


def trials(options: Namespace, job: Job, progress: Progress) -> tuple[Trials, Result]:
    return camera_trials(_plan(options, job), pose_error(options), options.trials, progress, options.scheduler)


def _plan(options: Namespace, job: Job) -> Plan:
    assert job.plan is not None
    return replace(job.plan, robots=replace(job.plan.with_robots, cell=_with_given_camera(options, job.cell)))


def _with_given_camera(options: Namespace, cell: Cell) -> Cell:
    """A stored plan may be older than its cell's camera, or than the camera's last calibration."""
    return replace(cell, camera=load_cell(options.cell).camera) if options.cell else cell
