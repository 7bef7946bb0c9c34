"""The cells, robots and examples that come with the package."""

from pathlib import Path

from etasl_py_controller.errors import InputError


def shipped(name: str) -> Path:
    """They lie beside the code in a checkout, and under share/cad_assembly after pip or catkin has installed them."""
    here = Path(__file__).resolve()
    for root in (here.parents[1], *(parent / "share/cad_assembly" for parent in here.parents)):
        if (root / "config/cells").is_dir():
            return root / name
    raise InputError("the data files of cad_assembly are missing. Install the package again.")
