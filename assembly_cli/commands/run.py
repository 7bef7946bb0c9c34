"""cad-assembly run"""

from argparse import Namespace
from contextlib import closing
from pathlib import Path

from assembly_cli.commands.plan import planned
from assembly_cli.result import judge, save_result
from assembly_cli.source import check_output, read_input
from assembly_cli.terminal import printable, progress_bar, say
from assembly_executive.machine import Executive
from assembly_executive.station import LockstepStation
from assembly_sim.simulated_cell import simulate
from cad_assembly_planner.cell import DEFAULT_CELL, load_cell
from cad_assembly_planner.plan import Plan
from cad_assembly_planner.plan_reader import load_plan
from cad_assembly_planner.plan_writer import save_plan
from etasl_py_controller.errors import InputError


def main(options: Namespace) -> bool:
    check_output(options.output)
    # What runs is the plan as it is stored, so that running the file again gives the same result.
    plan = load_plan(save_plan(_plan(options), options.output))
    return run_plan(plan, options.sim, options.output)


def run_plan(plan: Plan, simulator: str, folder: Path) -> bool:
    with progress_bar() as progress:
        cell = simulate(plan, simulator)
        with closing(cell.physics):
            execution = Executive(plan, LockstepStation(plan, cell), progress).run()
        result = judge(plan, execution, simulator, cell.finish_recording(), progress)
    report = save_result(result, folder)
    (print if result.ok else say)(printable(result.summary))
    print(printable(f"Report: {report.absolute()}"))
    return result.ok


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
