"""The cells, robots and examples that come with the package."""

from pathlib import Path

from etasl_py_controller.errors import InputError
from etasl_py_controller.packages import own_folders


def shipped(name: str) -> Path:
    for root in own_folders():
        if (root / "config/cells").is_dir():
            return root / name
    raise InputError("the data files of cad_assembly are missing. Install the package again.")
