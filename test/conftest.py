import pytest
from hypothesis import HealthCheck, settings
from samples import HINGE, ROOT

from cad_assembly_planner.cell import load_cell
from cad_assembly_planner.planning import make_plan
from cad_assembly_planner.readers import read_assembly
from etasl_py_controller import load_urdf

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def ur5():
    return load_urdf(ROOT / "urdf/ur5.urdf.xacro")


@pytest.fixture(scope="session")
def kr6():
    return load_urdf(ROOT / "urdf/kr6_cell.urdf.xacro")


@pytest.fixture(scope="session")
def dual_ur5():
    return load_cell("dual_ur5")


@pytest.fixture(scope="session")
def hinge_plan(dual_ur5):
    return make_plan(read_assembly(HINGE), dual_ur5)
