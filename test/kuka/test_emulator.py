"""Deliberately bad clients."""

import re
from contextlib import closing

import numpy as np
import pytest

from etasl_py_controller import HardwareError
from kuka_rsi_hw.emulator import Emulator, EmulatorSettings
from kuka_rsi_hw.hardware import listening_socket
from kuka_rsi_hw.protocol import format_reply


def ramp(cycle, acceleration=500):
    return acceleration * (cycle * 0.004) ** 2 / 2


def smooth(cycle, size):
    return size * (1 - np.cos(min(cycle / 600, 1) * np.pi)) / 2


def reply(a1, ipoc, sen_type="ImFree"):
    return format_reply(sen_type, [a1, 0, 0, 0, 0, 0], ipoc, None)


def verdict(client, settings=None, fault=None):
    with closing(listening_socket(port=0)) as pc, closing(Emulator(pc.getsockname(), settings=settings)) as robot:
        for cycle in range(700):
            if fault and cycle == 100:
                robot.inject(*fault)
            try:
                robot.exchange()
            except HardwareError:
                break
            data, sender = pc.recvfrom(4096)
            pc.sendto(client(cycle, int(re.search(rb"<IPOC>(\d+)", data)[1])), sender)
        return robot.tripped


def test_a_smooth_client_is_accepted():
    assert verdict(lambda cycle, ipoc: reply(smooth(cycle, 80), ipoc)) is None


@pytest.mark.parametrize(
    ("client", "message"),
    [
        (lambda cycle, ipoc: reply(0, ipoc - 4), "RSIBad"),
        (lambda cycle, ipoc: reply(0, ipoc, "Other"), "RSIBad"),
        (lambda cycle, ipoc: reply(0, ipoc).replace(b"0.000000", b"0,000000"), "RSIBad"),
        (lambda cycle, ipoc: reply(0, ipoc)[:-3], "RSIBad"),
        (lambda cycle, ipoc: reply(0.05 * (cycle > 10), ipoc), "gear torque A1"),
        (lambda cycle, ipoc: reply(ramp(cycle, 1000), ipoc), "Command velocity A1"),
        (lambda cycle, ipoc: reply(smooth(cycle, 100), ipoc), "Stop by $CORRECTION A1"),
    ],
)
def test_a_bad_client_trips_the_robot(client, message):
    assert message in verdict(client)


def test_a_client_that_ignores_a_pause_trips_the_robot():
    assert "gear torque" in verdict(lambda cycle, ipoc: reply(smooth(cycle, 10), ipoc), fault=("pause", 30))


def test_without_holdon_one_late_reply_trips_the_robot():
    assert verdict(lambda cycle, ipoc: reply(smooth(cycle, 80), ipoc), EmulatorSettings(hold_on=False), ("late", 1))
