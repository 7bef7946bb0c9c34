"""Loads task files. Lua runs in a sandbox, and Python runs as ordinary, unrestricted code."""

import traceback
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from assembly_base.errors import InputError
from assembly_base.files import read_text
from etasl_py_controller.constraints.task import Task
from etasl_py_controller.lua.requirements import Requirements


def load_task_files(
    task: Task,
    paths: Sequence[Path | str],
    snippets: Sequence[str] = (),
    parameter: Callable[[str], str | None] = lambda _: None,
    values: Mapping[str, object] | None = None,
) -> Task:
    """Add each file to `task`, and then each snippet of Lua. The Lua ones share their globals.

    `parameter` looks up a ROS parameter. `values` are for the parameters that Lua declares with task_requirements.
    """
    sources = [(Path(path), None) for path in paths]
    sandbox, requirements = None, Requirements(task, values or {})
    for path, text in [*sources, *((Path(f"task string {n}.lua"), text) for n, text in enumerate(snippets, 1))]:
        if path.suffix.lower() == ".py":
            _run_python(task, path)
        elif path.suffix.lower() == ".lua":
            from etasl_py_controller.lua.vocabulary import task_sandbox

            sandbox = sandbox or task_sandbox(task, path.parent, parameter, requirements)
            sandbox.run(read_text(path) if text is None else text, path)
        else:
            raise InputError(f"{path}: this is no task file. Give a .py or .lua file.")
    requirements.require_all_used()
    return task


def _run_python(task: Task, path: Path) -> None:
    source = read_text(path)
    names: dict[str, object] = {"__name__": "task_file", "__file__": str(path)}
    try:
        exec(compile(source, str(path), "exec", dont_inherit=True), names)
        if callable(build := names.get("build")):
            build(task)
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno or 1}: {error.msg}. Correct the Python there.") from None
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        place = f"{path}, line {lines[-1]}" if lines else str(path)
        if isinstance(error, InputError):
            raise InputError(f"{place}: {error}") from None
        raise InputError(f"{place}: {type(error).__name__}: {error}. Correct the Python there.") from None
    if not callable(build):
        raise InputError(f"{path}: the file defines no function `build(task)`. Add one that adds the constraints.")
