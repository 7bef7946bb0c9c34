"""Finds Gazebo on PATH, or else installs it once in a Debian 11 chroot. Run this module to install it now."""

import fcntl
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from assembly_base.errors import Error, HardwareError
from assembly_base.files import digest
from assembly_base.packages import cache_folder

SOURCE = Path(__file__).with_name("lockstep.cc")
PACKAGES = "gazebo libgazebo-dev g++ pkg-config"
COMPILE = (
    "g++ -std=c++17 -O2 -shared -fPIC -x c++ - -o {0}.part $(pkg-config --cflags --libs gazebo) && mv {0}.part {0}"
)
ROOT_PATH = "/usr/sbin:/usr/bin:/sbin:/bin"


@dataclass(frozen=True)
class Installation:
    """`plugin` is the library's path as gzserver sees it."""

    root: Path | None
    plugin: str


def is_installed() -> bool:
    return bool(shutil.which("gzserver")) or (cache_folder() / "gazebo-root/ready").exists()


def installation() -> Installation:
    cache, name = cache_folder(), f"liblockstep-{digest(SOURCE.read_bytes())}.so"
    try:
        cache.mkdir(parents=True, exist_ok=True)
        with (cache / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if shutil.which("gzserver"):
                if not (cache / name).exists():
                    _step("compiling the Gazebo plugin", ["sh", "-c", COMPILE.format(name)], cache, SOURCE.read_bytes())
                return Installation(None, str(cache / name))
            root = cache / "gazebo-root"
            if not (root / "ready").exists():
                _build_root(root)
            if not (root / "opt" / name).exists():
                _step(
                    "compiling the Gazebo plugin",
                    _inside(root, COMPILE.format(f"/opt/{name}")),
                    cache,
                    SOURCE.read_bytes(),
                )
            return Installation(root, f"/opt/{name}")
    except OSError as error:
        raise HardwareError(
            f"{cache}: cannot set up Gazebo there ({error}). Set XDG_CACHE_HOME to a writable folder"
        ) from None


def _as_root(*command: str) -> list[str]:
    return [*([] if os.geteuid() == 0 else ["sudo"]), "env", f"PATH={ROOT_PATH}", *command]


def _inside(root: Path, script: str) -> list[str]:
    return _as_root(
        "DEBIAN_FRONTEND=noninteractive", "TMPDIR=/tmp", "LC_ALL=C", "chroot", str(root), "sh", "-c", script
    )


def _build_root(root: Path) -> None:
    if not shutil.which("debootstrap", path=ROOT_PATH):
        raise HardwareError("there is no gzserver on PATH. Install Gazebo 11 with libgazebo-dev, or else debootstrap")
    # The mirror is the one in this machine's own apt sources.
    query = ["apt-get", "indextargets", "--no-release-info", "--format", "$(REPO_URI)", "Component: main"]
    sources = subprocess.run(query, capture_output=True, text=True, check=False).stdout.split()
    mirror = [source for source in sources if source.rstrip("/").endswith("/debian")][:1]
    if root.exists():
        _step("removing an unfinished Gazebo root", _as_root("rm", "-rf", "--one-file-system", str(root)), root.parent)
    _step(
        "building a Debian 11 root for Gazebo (once, 3 GB)",
        _as_root("debootstrap", "--variant=minbase", "bullseye", str(root), *mirror),
        root.parent,
    )
    script = f"apt-get update && apt-get install -y --no-install-recommends {PACKAGES} && apt-get clean && touch /ready"
    _step("installing Gazebo 11 into it", _inside(root, script), root.parent)


def _step(what: str, command: list[str], folder: Path, source: bytes = b"") -> None:
    print(f"gazebo: {what}", file=sys.stderr, flush=True)
    done = subprocess.run(
        command, input=source, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, check=False
    )
    if done.returncode:
        (folder / "setup.log").write_bytes(done.stdout)
        raise HardwareError(f"setting up Gazebo failed while {what}. The output is in {folder / 'setup.log'}")


if __name__ == "__main__":
    try:
        installation()
    except Error as failure:
        sys.exit(f"{failure}.")
