import atexit
import os
import shutil
import sys

import pytest
from hypothesis import HealthCheck, settings
from samples import HINGE, ROOT

from cad_assembly_planner.planning import make_plan
from cad_assembly_planner.readers import read_assembly
from cad_assembly_planner.readers.own_formats.cell_file import load_cell
from etasl_py_controller import load_urdf

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_sessionfinish(session):
    """Solids that test modules keep as constants outlive their library, which would list each as a leak at exit."""

    def leave():
        atexit.unregister(leave)
        atexit._run_exitfuncs()
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(session.exitstatus)

    atexit.register(leave)


def pytest_collection_modifyitems(items):
    """The whole jobs take minutes each. Started last, they would leave the other worker idle."""
    items.sort(key=lambda item: item.path.name != "test_examples.py")


@pytest.fixture
def page():
    """A page of headless Chromium. A script error, a console error or an alert fails the test."""
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not installed; use ./run test")
    flags = ["--disable-background-networking", "--disable-quic", "--enable-unsafe-swiftshader"]
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=flags, chromium_sandbox=os.geteuid() != 0)
        opened, faults = browser.new_page(viewport={"width": 1280, "height": 860}), []
        opened.set_default_timeout(120_000)
        playwright.expect.set_options(timeout=120_000)
        opened.on("pageerror", faults.append)
        opened.on("console", lambda message: message.type == "error" and faults.append(message.text))
        opened.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        yield opened
        browser.close()
    assert faults == []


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
