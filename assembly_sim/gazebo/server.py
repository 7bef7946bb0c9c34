"""Starts the gzserver process, and talks to its plugin over a socket."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from assembly_base.errors import HardwareError
from assembly_sim.gazebo.installation import ROOT_PATH, Installation
from assembly_sim.gazebo.scene import WORLD_FILE

START_TIMEOUT, REPLY_TIMEOUT = 60.0, 3.0  # s
# Gazebo's master listens on every interface. In a network namespace of its own, there is only loopback.
LOOPBACK_UP = (
    "import fcntl, os, socket, struct, sys;"
    "fcntl.ioctl(socket.socket(), 0x8914, struct.pack('16sH22x', b'lo', 1)); os.execvp(sys.argv[1], sys.argv[1:])"
)
ENTER_ROOT = (
    'mount -t proc proc "$1/proc" && mount --rbind /dev "$1/dev" && mount -t tmpfs tmpfs "$1/tmp" &&'
    ' cp -r "$2" "$1/tmp/scene" && { [ ! -d /tmp/.X11-unix ] ||'
    ' { mkdir "$1/tmp/.X11-unix" && mount --bind /tmp/.X11-unix "$1/tmp/.X11-unix"; }; } &&'
    ' exec chroot "$1" sh -c "$3" sh /tmp/scene'
)
SERVE = 'cd "$1"; export HOME="$1" GAZEBO_MODEL_PATH="$1/models"; {client} exec gzserver --verbose ' + WORLD_FILE
CLIENT = (
    '(for setup in /usr/share/gazebo*/setup.sh; do . "$setup"; done;'
    " GAZEBO_MASTER_URI=$MASTER GAZEBO_MODEL_DATABASE_URI= gzclient) &"
)


class Server:
    """A gzserver process. It ends when the socket closes, so even a killed client leaves nothing behind."""

    def __init__(self, installation: Installation, files: Mapping[str, bytes], gui: bool) -> None:
        self._socket, far_end = socket.socketpair()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self._folder = tempfile.TemporaryDirectory(prefix="cad_assembly_gazebo_")
        for name, content in files.items():
            (Path(self._folder.name) / name).parent.mkdir(parents=True, exist_ok=True)
            (Path(self._folder.name) / name).write_bytes(content)
        with far_end:
            self._process = subprocess.Popen(
                _command(installation, self._folder.name, gui),
                env=_environment(installation, far_end.fileno()),
                stdin=subprocess.DEVNULL,
                stdout=self._log,
                stderr=self._log,
                pass_fds=[far_end.fileno()],
                start_new_session=True,
            )
        self._socket.settimeout(START_TIMEOUT)
        self._copies_scene, self._failure = installation.root is not None, ""

    @property
    def pid(self) -> int:
        return self._process.pid

    def send(self, message: bytes) -> None:
        try:
            self._socket.sendall(message)
        except OSError as error:
            raise self._failed(error) from None

    def receive(self, size: int) -> bytes:
        data = b""
        try:
            while len(data) < size:
                if not (more := self._socket.recv(size - len(data))):
                    raise ConnectionError
                data += more
        except OSError as error:
            raise self._failed(error) from None
        if self._socket.gettimeout() != REPLY_TIMEOUT:
            self._socket.settimeout(REPLY_TIMEOUT)
            if self._copies_scene:
                self._folder.cleanup()
        return data

    def close(self) -> None:
        self._socket.close()
        if self._process.returncode is None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()
        self._folder.cleanup()
        self._log.close()

    def _failed(self, error: OSError) -> HardwareError:
        if not self._failure and not self._log.closed:
            self._log.seek(0)
            lines = self._log.read().decode(errors="replace").splitlines()
            causes = [
                line
                for line in lines
                if any(word in line for word in ("[Err]", "unshare:", "mount:", "chroot:", "ODE "))
            ]
            what = (
                f"has not answered for {self._socket.gettimeout():g} s"
                if isinstance(error, TimeoutError)
                else "has died"
            )
            self._failure = (
                f"gzserver {what}" + (f" ({causes[-1].strip()[-200:]})" if causes else "") + ". Run again, or resume"
            )
            self.close()
        return HardwareError(self._failure or "gzserver has been closed")


def _command(installation: Installation, folder: str, gui: bool) -> list[str]:
    serve = SERVE.format(client=CLIENT if gui else "")
    unshare = ["unshare", "--net", "--mount", "--pid", "--fork", "--kill-child"]
    unshare += ["--map-root-user"] if os.geteuid() else []
    isolated = [*unshare, sys.executable, "-c", LOOPBACK_UP]
    if installation.root is not None:
        return [*isolated, "sh", "-c", ENTER_ROOT, "sh", str(installation.root), folder, serve]
    can_isolate = subprocess.run([*unshare, "true"], capture_output=True, check=False).returncode == 0
    return [*(isolated if can_isolate else []), "sh", "-c", serve, "sh", folder]


def _environment(installation: Installation, descriptor: int) -> dict[str, str]:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        master = f"http://127.0.0.1:{probe.getsockname()[1]}"
    own = {
        "GAZEBO_MASTER_URI": master,
        "MASTER": master,
        "GAZEBO_IP": "127.0.0.1",
        "IGN_IP": "127.0.0.1",
        "GAZEBO_MODEL_DATABASE_URI": "",
    }
    inherited = (
        dict(os.environ) if installation.root is None else {"PATH": ROOT_PATH, "DISPLAY": os.environ.get("DISPLAY", "")}
    )
    return inherited | own | {"CAD_ASSEMBLY_SOCKET": str(descriptor)}
