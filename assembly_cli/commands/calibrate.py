"""cad-assembly calibrate"""

import math
from argparse import Namespace
from pathlib import Path

import numpy as np
import yaml

from assembly_base.errors import Error, InputError
from assembly_base.files import write_atomically
from assembly_executive.plan_job import plan_job
from assembly_run.calibration.calibrating import Fit, calibrate
from assembly_run.calibration.plan_fitting import fit_plan
from assembly_run.calibration.points_file import load_points
from assembly_run.paths import check_output
from assembly_run.simulation import run_job
from assembly_run.terminal import printable, progress_bar, say
from assembly_run.world.cells import welded_cell
from cad_assembly_planner.exports.plan_file import save_plan
from cad_assembly_planner.model.cell import Cell
from cad_assembly_planner.model.plan import PLAN_FILE, Plan
from cad_assembly_planner.readers.own_formats.cell_file import load_cell
from cad_assembly_planner.readers.own_formats.plan_file import load_plan

CELL_FILE, URDF_FILE = "cell.yaml", "robot.urdf"
FORCE_TOLERANCE = 1.0  # N


def main(options: Namespace) -> bool:
    cell, plan = _read(options)
    calibration = calibrate(cell, load_points(options.points, cell, plan))
    poor = [fit.subject for fit in calibration.fits if not _report(fit, options.tolerance / 1000)]
    if poor:
        raise Error(f"The points of the {poor[0]} disagree, so nothing is written. Measure the worst one again.")
    (options.output / PLAN_FILE).unlink(missing_ok=True)
    print(printable(f"Cell: {_save_cell(calibration.cell, options.output)}"))
    if plan is not None:
        fitted = fit_plan(plan, calibration)
        _require_sound(fitted)
        print(printable(f"Plan: {save_plan(fitted, options.output)}"))
    elif not np.allclose(calibration.motions["kit"], np.eye(4)):
        say("The kit's pose applies only to the plan by which it was laid out. Give that with --plan.")
    return True


def _read(options: Namespace) -> tuple[Cell, Plan | None]:
    check_output(options.output)
    outputs = {(options.output / name).resolve() for name in (CELL_FILE, PLAN_FILE)}
    for given in filter(None, (options.cell, options.plan, options.points)):
        if Path(given).resolve() in outputs:
            raise InputError(f"{given} would be overwritten. Give another folder with -o.")
    if not (options.cell or options.plan):
        raise InputError("give the cell to calibrate with --cell, or a plan for it with --plan.")
    plan = load_plan(options.plan) if options.plan else None
    cell = load_cell(options.cell) if options.cell or plan is None else plan.with_robots.cell
    if plan is not None and not cell.matches(plan.with_robots.cell):
        raise InputError(f"{options.plan}: the plan was made for another cell than {options.cell}. Plan again.")
    return cell, plan


def _report(fit: Fit, tolerance: float) -> bool:
    scale, unit = (1, "N") if fit.is_force else (1000, "mm")
    rms, worst = math.sqrt(np.mean(fit.residuals**2)), int(fit.residuals.argmax())
    residuals = f"{rms * scale:.2f} {unit} rms, at most {fit.residuals[worst] * scale:.2f} at point {worst + 1}"
    print(printable(f"{fit.subject[0].upper()}{fit.subject[1:]}: {fit.finding}. Residuals: {residuals}."), flush=True)
    return bool(fit.residuals[worst] <= (FORCE_TOLERANCE if fit.is_force else tolerance))


def _save_cell(cell: Cell, folder: Path) -> Path:
    urdf, meshes = cell.portable
    document = yaml.safe_dump(cell.to_json(URDF_FILE), sort_keys=False, default_flow_style=None, width=120)
    for name, content in {**meshes, URDF_FILE: urdf.encode(), CELL_FILE: document.encode()}.items():
        write_atomically(folder / name, content)
    return folder / CELL_FILE


def _require_sound(plan: Plan) -> None:
    """The motions have moved, so the planner's collision checks no longer hold. A simulated run makes them anew."""
    job = plan_job(plan)
    with progress_bar() as progress:
        result = run_job(job, welded_cell(job), progress=progress)
    if not result.ok:
        raise Error(f"The fitted plan fails in simulation, so plan again with the new cell. {result.summary}")
