"""The driver in its own process, with the emulator waiting for each reply."""

import signal
import subprocess
import sys
import time
from contextlib import closing

import numpy as np
import pytest

from etasl_py_controller import InputError
from kuka_rsi_hw.emulator import Emulator, EmulatorSettings
from kuka_rsi_hw.hardware import listening_socket
from kuka_rsi_hw.settings import KROSHU

PARENT = """
import contextlib, signal, numpy as np
from etasl_py_controller import HardwareError
from kuka_rsi_hw.hardware import RsiHardware, listening_socket
from kuka_rsi_hw.limiter import AxisLimits
from kuka_rsi_hw.settings import Settings

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits it as ignored
settings = Settings((AxisLimits(-170, 170, 36, 573, 57000),) * 6)
with contextlib.closing(RsiHardware(settings, listening_socket(port=0))) as robot:
    print(robot.address[1], flush=True)
    with contextlib.suppress(KeyboardInterrupt):
        while True:
            with contextlib.suppress(HardwareError):
                robot.read()
                robot.write(np.array([0.5, 0, 0, 0, 0, 0]))
"""


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_when_its_parent_ends_the_process_brakes_and_ends_rsi(ending):
    with subprocess.Popen([sys.executable, "-c", PARENT], stdout=subprocess.PIPE) as parent:
        port, angles = int(parent.stdout.readline()), []
        with closing(Emulator(("127.0.0.1", port), settings=EmulatorSettings(KROSHU))) as robot:
            try:
                while len(angles) < 3000 and robot.correction[0] < 3:
                    robot.cycle(patience=5)
                    angles.append(robot.correction[0])
                    time.sleep(0.004)
            finally:
                parent.send_signal(ending)
            robot.run(lambda: angles.append(robot.correction[0]) or len(angles) < 30_000, lockstep=True)
            parent.kill()
        assert angles[-1] > 3
        assert robot.tripped == "RSI_MOVECORR ended by Stop"
        assert np.diff(angles)[-1] < 0.01
        assert parent.stdout.read() == b""  # it returns once the RSI process has closed its copy of the pipe


def test_a_port_in_use_is_refused_with_its_remedy():
    with closing(listening_socket(port=0)) as first, pytest.raises(InputError, match="a port that nothing else uses"):
        listening_socket(*first.getsockname())
