"""Keeps the import paths of earlier releases working. Each use of one gives a DeprecationWarning."""

import sys
import warnings
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

# For each module of an earlier release, the modules that now hold its names.
MOVED = {
    "cad_assembly_planner.assembly": ("cad_assembly_planner.model.assembly", "cad_assembly_planner.model.physics"),
    "cad_assembly_planner.cell": (
        "cad_assembly_planner.model.cell",
        "cad_assembly_planner.readers.own_formats.cell_file",
    ),
    "cad_assembly_planner.errors": ("cad_assembly_planner.model.errors", "assembly_base.errors"),
    "cad_assembly_planner.geometry.mesh": ("cad_assembly_planner.model.mesh",),
    "cad_assembly_planner.gripper": ("cad_assembly_planner.model.gripper",),
    "cad_assembly_planner.mate": ("cad_assembly_planner.model.mate",),
    "cad_assembly_planner.plan": ("cad_assembly_planner.model.plan",),
    "cad_assembly_planner.plan_reader": ("cad_assembly_planner.readers.own_formats.plan_file",),
    "cad_assembly_planner.plan_writer": ("cad_assembly_planner.exports.plan_file",),
    "cad_assembly_planner.progress": ("assembly_base.progress",),
    "etasl_py_controller.activation": ("etasl_py_controller.solver.activation",),
    "etasl_py_controller.collision": ("etasl_py_controller.constraints.collision",),
    "etasl_py_controller.compiled_group": ("etasl_py_controller.solver.compiled_group",),
    "etasl_py_controller.controller": ("etasl_py_controller.control.controller",),
    "etasl_py_controller.diagnosis": ("etasl_py_controller.solver.diagnosis",),
    "etasl_py_controller.document": ("assembly_base.document",),
    "etasl_py_controller.entities": ("etasl_py_controller.constraints.entities",),
    "etasl_py_controller.errors": ("assembly_base.errors",),
    "etasl_py_controller.evaluation": ("etasl_py_controller.expressions.evaluation",),
    "etasl_py_controller.exiting": ("assembly_base.exiting",),
    "etasl_py_controller.expressions": ("etasl_py_controller.expressions.values",),
    "etasl_py_controller.files": ("assembly_base.files",),
    "etasl_py_controller.following": ("etasl_py_controller.control.following",),
    "etasl_py_controller.force_sensor": ("etasl_py_controller.control.force_sensor",),
    "etasl_py_controller.functions": ("etasl_py_controller.expressions.functions",),
    "etasl_py_controller.hardware": ("etasl_py_controller.control.hardware",),
    "etasl_py_controller.kinematics": ("etasl_py_controller.robot_model.kinematics",),
    "etasl_py_controller.limits": ("etasl_py_controller.robot_model.limits",),
    "etasl_py_controller.manager": ("etasl_py_controller.control.manager",),
    "etasl_py_controller.mates": ("etasl_py_controller.constraints.mates",),
    "etasl_py_controller.native": ("etasl_py_controller.expressions.native",),
    "etasl_py_controller.objective": ("etasl_py_controller.solver.objective",),
    "etasl_py_controller.packages": ("assembly_base.packages",),
    "etasl_py_controller.profiles": ("etasl_py_controller.expressions.profiles",),
    "etasl_py_controller.qp": ("etasl_py_controller.solver.qp",),
    "etasl_py_controller.relations": ("etasl_py_controller.constraints.relations",),
    "etasl_py_controller.robot": ("assembly_base.robot",),
    "etasl_py_controller.rows": ("etasl_py_controller.solver.rows",),
    "etasl_py_controller.shapes": ("etasl_py_controller.constraints.shapes",),
    "etasl_py_controller.state": ("etasl_py_controller.solver.state",),
    "etasl_py_controller.task": ("etasl_py_controller.constraints.task",),
    "etasl_py_controller.trajectory": ("etasl_py_controller.robot_model.trajectory",),
    "etasl_py_controller.trajectory_controller": ("etasl_py_controller.control.trajectory_controller",),
    "etasl_py_controller.transforms": ("assembly_base.transforms",),
    "etasl_py_controller.urdf": ("assembly_base.urdf",),
    "etasl_py_controller.witnesses": ("etasl_py_controller.constraints.closest_points",),
}


def forward_moved_names(package: str) -> None:
    """A package calls this from its `__init__.py`, if names or modules have moved out of it."""
    if not any(isinstance(finder, _MovedModules) for finder in sys.meta_path):
        sys.meta_path.append(_MovedModules())
    vars(sys.modules[package])["__getattr__"] = _lookup(package)


def _lookup(module: str) -> Callable[[str], object]:
    def find(name: str) -> object:
        if f"{module}.{name}" in MOVED:
            return import_module(f"{module}.{name}")
        homes = [import_module(home) for home in MOVED.get(module, ()) if name == "__all__" or name[:2] != "__"]
        if homes and name == "__all__":
            return [public for home in homes for public in vars(home) if not public.startswith("_")]
        for home in (home for home in homes if name in vars(home)):
            warnings.warn(f"Import {name} from {home.__name__}, not from {module}.", DeprecationWarning, stacklevel=2)
            return getattr(home, name)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find


class _MovedModules(MetaPathFinder, Loader):
    """Makes an empty module for each old path. Its `__getattr__` finds the names."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = _lookup(module.__name__)
