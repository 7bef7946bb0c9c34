"""cad-assembly demo"""

from argparse import Namespace

from assembly_cli.commands import run
from cad_assembly_planner.shipped import shipped


def main(options: Namespace) -> bool:
    example = {"input": shipped("examples/hinge"), "units": None, "up": None, "allow_outside": False, "cell": None}
    return run.main(Namespace(**vars(options), **example, force_guided=False))
