"""Compiles a C++ file that ships with the package at its first use, and keeps the library in the user's cache."""

import ctypes
import logging
import platform
import shutil
import subprocess
import tempfile
from pathlib import Path

from assembly_base.errors import Error
from assembly_base.files import digest, write_atomically
from assembly_base.packages import cache_folder

FLAGS = ("-O2", "-std=c++17", "-shared", "-fPIC")
TIMEOUT = 120.0  # s


def compile_library(source: Path, target: Path, *arguments: str | Path) -> None:
    """Compiles a shared library, unless it is there already. The `arguments` go to the compiler after the source."""
    if target.is_file():
        return
    if (compiler := shutil.which("c++")) is None:
        raise Error(f"{source.name} needs a C++ compiler. Install g++.")
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch) / target.name
        command = [compiler, *FLAGS, source, *arguments, "-o", output]
        try:
            done = subprocess.run(command, capture_output=True, text=True, timeout=TIMEOUT)
        except (OSError, subprocess.SubprocessError) as error:
            raise Error(f"{source} could not be compiled: {error}") from None
        if done.returncode:
            raise Error(f"{source} could not be compiled: {done.stderr.strip()[-300:]}")
        write_atomically(target, output.read_bytes())


def optional_library(source: Path) -> ctypes.CDLL | None:
    """Returns None if it cannot be built. It is for code that only does faster what Python can do too."""
    target = cache_folder() / f"{source.stem}-{platform.machine()}-{digest(source.read_bytes())}.so"
    try:
        compile_library(source, target, "-ffp-contract=off")
        return ctypes.CDLL(str(target))
    except (OSError, Error) as error:
        logging.getLogger(__name__).info("%s is not used: %s", source.name, error)
        return None
