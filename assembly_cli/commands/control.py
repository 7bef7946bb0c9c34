"""cad-assembly control"""

from argparse import Namespace

from assembly_cli.control import send
from assembly_cli.terminal import printable


def main(options: Namespace) -> bool:
    print(printable(send(options.output, options.action)))
    return True
