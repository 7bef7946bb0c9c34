"""cad-assembly plan"""

from argparse import Namespace

from assembly_cli.source import check_output, read_input
from assembly_cli.terminal import printable, progress_bar, say
from cad_assembly_planner.assembly import Assembly
from cad_assembly_planner.cell import Cell, load_cell
from cad_assembly_planner.plan import Plan
from cad_assembly_planner.plan_writer import save_plan
from cad_assembly_planner.planning import make_plan


def main(options: Namespace) -> bool:
    check_output(options.output)
    cell = load_cell(options.cell) if options.cell else None
    plan = planned(read_input(options), cell)
    file = save_plan(plan, options.output)
    print(printable(f"Order: {', '.join('+'.join(insertion.moves) for insertion in plan.insertions)}"))
    print(printable(f"Plan: {file}"))
    return True


def planned(assembly: Assembly, cell: Cell | None) -> Plan:
    with progress_bar() as progress:
        plan = make_plan(assembly, cell, progress)
    for note in plan.notes[len(assembly.notes) :]:
        say(note)
    return plan
