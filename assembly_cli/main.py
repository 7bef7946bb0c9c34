"""The command line. Exit status: 0 done, 1 no plan possible or the run failed, 2 bad input."""

import argparse
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from assembly_cli.terminal import say
from etasl_py_controller.errors import Error, InputError

DONE, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{self.prog}: {message}. See '{self.prog} --help'.")


def main(arguments: Sequence[str] | None = None) -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        options = _parser().parse_args(arguments)
        # Only the chosen command's libraries are imported.
        succeeded = import_module(f"assembly_cli.commands.{options.command.replace('-', '_')}").main(options)
        sys.stdout.flush()
    except Error as error:
        say(str(error))
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    except KeyboardInterrupt:
        say("Interrupted.")
        return INTERRUPTED
    except BrokenPipeError:  # the reader, such as `head`, has what it wanted
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return DONE
    return DONE if succeeded else FAILED


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="cad-assembly", description="CAD model in, assembled product out.")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, summary: str, source: str = "") -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary)
        if source:
            added.add_argument("input", type=Path, metavar="INPUT", help=source)
            added.add_argument("--units", choices=("mm", "cm", "m", "inch"), help="default: inferred from the size")
            added.add_argument("--up", choices=("x", "y", "z"), help="the axis that points up (default: z)")
            added.add_argument("--allow-outside", action="store_true", help="let INPUT name files outside its folder")
        return added

    assembly = "a folder of STL or OBJ files, or an assembly YAML"
    inspect = command("inspect", "list an assembly's parts and mates", assembly)
    inspect.add_argument("--json", action="store_true", help="print JSON, in SI units")

    plan = command("plan", "find the order and paths, and with a cell the grasps and motions", assembly)
    plan.add_argument("-o", "--output", type=Path, required=True, metavar="DIR")
    plan.add_argument("--cell", help="a shipped cell, such as dual_ur5, or a cell file")

    run = command("run", "plan, assemble in simulation and write a report", f"{assembly}, or a plan.json")
    run.add_argument("-o", "--output", type=Path, default=Path("out"), metavar="DIR", help="default: out")
    run.add_argument("--cell", help="a shipped cell or a cell file (default: dual_ur5)")
    run.add_argument("--force-guided", action="store_true", help="put pegs into holes by feel, with real contact")
    run.add_argument("--sim", choices=("mujoco",), default="mujoco")

    demo = command("demo", "assemble the shipped hinge with two simulated UR5 arms")
    demo.add_argument("-o", "--output", type=Path, default=Path("out/demo"), metavar="DIR", help="default: out/demo")
    demo.add_argument("--sim", choices=("mujoco",), default="mujoco")

    task = command("task", "run a .py or .lua constraint task on an ideal robot")
    task.add_argument("file", type=Path, metavar="FILE")
    task.add_argument("--urdf", type=Path, required=True)
    task.add_argument("--seconds", type=float, required=True, metavar="S")
    task.add_argument("-o", "--output", type=Path, required=True, metavar="CSV")
    task.add_argument("--limits", type=Path, metavar="YAML", help="a ros_control joint_limits file")
    task.add_argument("--start", action="append", default=[], metavar="JOINT=VALUE", help="default: 0, within limits")
    task.add_argument("--input", action="append", default=[], metavar="NAME=V1,V2,...", help="hold an input channel")
    task.add_argument("--activate", default="", metavar="COMMAND", help="groups to start with, such as +global.home")

    files = command("kuka-files", "write the KRL program and the RSI files for a KUKA controller")
    files.add_argument("--address", required=True, help="of this PC on the RSI network")
    files.add_argument("--port", type=int, default=49152, help="default: 49152")
    files.add_argument("--rsi", type=int, choices=(3, 4, 5), default=3, help="RSI's major version (default: 3)")
    files.add_argument("--cycle", type=int, choices=(4, 12), default=4, help="in ms (default: 4)")
    files.add_argument("--correction-limit", type=float, default=90, metavar="DEGREES", help="default: 90")
    files.add_argument("-o", "--output", type=Path, required=True, metavar="DIR")
    return parser
