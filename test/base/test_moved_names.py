"""What an earlier release offered is still there, under its old import path and with its old attributes."""

import subprocess
import sys
from importlib import import_module

import pytest

from assembly_base.moved import MOVED

CONTROLLER = {
    "collision": "Obstacle clearance keep_apart link_obstacle",
    "controller": "Controller Event",
    "entities": "Cylinder Line Plane Point Sphere",
    "errors": "Error HardwareError InputError",
    "expressions": "Expression Frame Rotation Scalar Twist Vector Wrench",
    "functions": "atan2 conditional sin",
    "hardware": "Hardware IdealRobot",
    "limits": "JointLimits load_limits urdf_limits",
    "mates": "angle at_angle at_distance coincident concentric distance parallel perpendicular tangent",
    "profiles": "TrapezoidalProfile",
    "relations": "Relation admittance equal velocity within",
    "robot": "Joint Link Robot Shape",
    "shapes": "Capsule HalfSpace Hull",
    "task": "Constraint Group Monitor Task",
    "trajectory": "Trajectory",
    "urdf": "load_urdf parse_urdf",
}
PLANNER = {
    "assembly": "Assembly Part Snapshot Subassembly",
    "cell": "Arm Cell load_cell",
    "errors": "NoPlanError TimeLimitError",
    "geometry.mesh": "Mesh",
    "gripper": "Gripper",
    "mate": "Mate MateEntity",
    "plan": "Grip Insertion Motion Plan RobotPlan Skill",
    "plan_reader": "load_plan",
    "plan_writer": "save_plan",
    "progress": "silent",
}
OFFERED = {f"etasl_py_controller.{module}": names for module, names in CONTROLLER.items()}
OFFERED |= {f"cad_assembly_planner.{module}": names for module, names in PLANNER.items()}


@pytest.mark.parametrize("module", OFFERED)
def test_each_offered_name_is_forwarded_with_a_warning(module):
    for name in OFFERED[module].split():
        with pytest.warns(DeprecationWarning, match=f"Import {name} from .+, not from {module}") as warned:
            found = getattr(import_module(module), name)
        assert found is getattr(import_module(found.__module__), name)
        assert warned[0].filename == __file__


@pytest.mark.parametrize("module", MOVED)
def test_each_row_of_the_table_leads_to_a_module_with_names(module):
    assert import_module(module).__all__
    assert not hasattr(import_module(module), "no_such_name")


def test_a_program_for_the_first_release_still_runs():
    program = (
        "import etasl_py_controller; from cad_assembly_planner.cell import load_cell; "
        "from etasl_py_controller.functions import *; "
        "print(sin(0.0).value(), etasl_py_controller.limits.JointLimits.__name__, *load_cell('dual_ur5').arms)"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=False)
    assert done.stdout == "0.0 JointLimits left right\n", done.stderr
    assert "DeprecationWarning: Import load_cell from" in done.stderr
