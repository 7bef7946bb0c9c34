"""cad-assembly run"""

from argparse import Namespace

from assembly_cli.commands.plan import planned
from assembly_cli.result import save_result
from assembly_cli.simulation import run_job
from assembly_cli.source import check_output, read_input
from assembly_cli.terminal import printable, progress_bar, say
from assembly_executive.job import Job
from assembly_executive.peg_job import peg_job
from assembly_executive.plan_job import plan_job
from assembly_sim.simulated_cell import simulate
from cad_assembly_planner.cell import DEFAULT_CELL, load_cell
from cad_assembly_planner.plan import Plan
from cad_assembly_planner.plan_reader import load_plan
from cad_assembly_planner.plan_writer import save_plan
from etasl_py_controller.errors import InputError


def main(options: Namespace) -> bool:
    check_output(options.output)
    job = _peg_job(options) if options.force_guided else _plan_job(options)
    with progress_bar() as progress:
        cell = simulate(job.cell, job.assembly, job.start, options.sim, contact=job.is_force_guided)
        result = run_job(job, cell, job.start if job.is_force_guided else None, progress)
    report = save_result(result, options.output)
    (print if result.ok else say)(printable(result.summary))
    print(printable(f"Report: {report.absolute()}"))
    return result.ok


def _plan_job(options: Namespace) -> Job:
    """What runs is the plan as it is stored, so that running the file again gives the same result."""
    return plan_job(load_plan(save_plan(_plan(options), options.output)))


def _peg_job(options: Namespace) -> Job:
    job = peg_job(read_input(options), load_cell(options.cell or "kr6"))
    save_plan(planned(job.assembly, None), options.output)
    return job


def _plan(options: Namespace) -> Plan:
    if options.input.suffix.lower() != ".json":
        assembly = read_input(options)
        return planned(assembly, load_cell(options.cell or DEFAULT_CELL))
    if options.units or options.up:
        raise InputError(f"{options.input}: a plan is in metres, with z up. Drop --units and --up.")
    plan = load_plan(options.input)
    if plan.robots is None:
        return planned(plan.assembly, load_cell(options.cell or DEFAULT_CELL))
    if options.cell and not load_cell(options.cell).matches(plan.robots.cell):
        raise InputError(f"{options.input}: the plan was made for another cell than {options.cell}. Plan again.")
    return plan
