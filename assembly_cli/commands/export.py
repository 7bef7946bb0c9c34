"""cad-assembly export"""

from argparse import Namespace

from assembly_cli.source import check_output
from assembly_cli.terminal import printable
from cad_assembly_planner.exports.dot import dot_files
from cad_assembly_planner.exports.nests import nest_files
from cad_assembly_planner.exports.owl import owl_text
from cad_assembly_planner.plan_reader import load_plan
from etasl_py_controller.files import write_atomically


def main(options: Namespace) -> bool:
    check_output(options.output)
    plan = load_plan(options.plan)
    for name, content in (dot_files(plan) | {"plan.owl": owl_text(plan)} | nest_files(plan)).items():
        write_atomically(options.output / name, content)
        print(printable(str(options.output / name)))
    return True
