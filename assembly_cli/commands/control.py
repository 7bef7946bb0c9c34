"""cad-assembly control"""

from argparse import Namespace

from assembly_run.remote_control import send
from assembly_run.terminal import printable


def main(options: Namespace) -> bool:
    print(printable(send(options.output, options.action)))
    return True
