"""Compiles evaluators to machine code if a C compiler is installed. The results equal CasADi's interpreter's."""

import logging
import shutil
import subprocess
import tempfile
from collections.abc import Iterable
from pathlib import Path

import casadi as ca

from etasl_py_controller.expressions.evaluation import Evaluator

MAX_INSTRUCTIONS = 60_000  # about 10 s of compiling; the evaluators beyond it stay interpreted
TIMEOUT = 120.0  # s
FLAGS = ("-O1", "-ffp-contract=off", "-fno-math-errno", "-fPIC", "-shared")


def make_native(evaluators: Iterable[Evaluator], budget: int = MAX_INSTRUCTIONS) -> bool:
    """Compiles the evaluators that fit in `budget` instructions. Returns False, and changes none, on failure."""
    compiler = shutil.which("cc")
    chosen: dict[str, Evaluator] = {}
    if compiler is None:
        return False
    generator = ca.CodeGenerator("task.c")
    for evaluator in evaluators:
        function = evaluator.function
        if function.n_instructions() <= budget:
            budget -= function.n_instructions()
            name, symbols = f"evaluate_{len(chosen)}", function.sx_in()
            generator.add(ca.Function(name, symbols, function.call(symbols)))
            chosen[name] = evaluator
    try:
        with tempfile.TemporaryDirectory() as folder:
            library = str(Path(folder) / "task.so")
            command = [compiler, *FLAGS, generator.generate(f"{folder}/"), "-o", library, "-lm"]
            subprocess.run(command, check=True, capture_output=True, timeout=TIMEOUT)
            functions = [ca.external(name, library) for name in chosen]
    except (OSError, RuntimeError, subprocess.SubprocessError) as error:
        logging.getLogger(__name__).warning("The task runs interpreted, since it could not be compiled: %s", error)
        return False
    for evaluator, function in zip(chosen.values(), functions, strict=True):
        evaluator.bind(function)
    return True
