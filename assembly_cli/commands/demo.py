"""cad-assembly demo"""

from argparse import Namespace

from assembly_base.packages import shipped
from assembly_cli.commands import run
from assembly_cli.main import parser


def main(options: Namespace) -> bool:
    example = shipped(f"examples/{options.example}")
    cell = "dual_ur5_vacuum" if options.example in ("box", "table") else "dual_ur5"
    defaults = parser().parse_args(["run", str(example), "--cell", cell])
    return run.main(Namespace(**vars(defaults) | vars(options)))
