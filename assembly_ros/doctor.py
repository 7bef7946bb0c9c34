"""Runs the doctor's checks on a ROS set-up."""

import ipaddress
import socket
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from urllib.parse import urlparse
from xmlrpc.client import Error as RpcError
from xmlrpc.client import ServerProxy

import rosgraph

from assembly_base.errors import InputError
from assembly_base.packages import find_package
from assembly_run.doctor import FAULT, OK, WARNING, Finding, checked

TIMEOUT = 3.0  # s
CALLER = "/doctor"


def ros_findings(absent: str) -> Iterator[Finding]:
    """Checks the package, the network and the nodes. `absent` is the severity of a missing package or master."""
    try:
        import_module("cad_assembly.srv")
        find_package("cad_assembly", Path("/"))
    except (ImportError, InputError):
        yield Finding(
            absent, "The package cad_assembly is not built or not sourced. Use ./run, or source your workspace."
        )
    else:
        yield Finding(OK, "The package cad_assembly and its messages are found.")
    socket.setdefaulttimeout(TIMEOUT)
    uri = rosgraph.get_master_uri()
    try:
        master, own = (
            ipaddress.ip_address(socket.gethostbyname(host or "?"))
            for host in (urlparse(uri).hostname, rosgraph.network.get_host_name())
        )
    except (OSError, ValueError):
        yield Finding(
            FAULT, f"ROS_MASTER_URI ({uri!r}) or this host's ROS name does not resolve. Set it and ROS_IP to addresses."
        )
        return
    if own.is_loopback and not master.is_loopback:
        yield Finding(
            FAULT,
            "The master is on another host, which cannot call back to loopback. Set ROS_IP to this host's address.",
        )
    elif not _is_own(str(own)):
        yield Finding(FAULT, f"{own} is no address of this computer. Correct ROS_IP or ROS_HOSTNAME.")
    else:
        yield checked(
            own.is_loopback,
            "ROS stays on loopback.",
            f"ROS 1 has no authentication: whoever reaches {own} can move the robot. Keep that network closed.",
            WARNING,
        )
    try:
        master_api = rosgraph.Master(CALLER, uri)
        nodes = sorted({node for listed in master_api.getSystemState() for _, owners in listed for node in owners})
    except (OSError, RpcError, ValueError, rosgraph.MasterException):
        yield Finding(
            absent,
            f"No master answers at {uri}. roslaunch starts one; otherwise run roscore, or correct ROS_MASTER_URI.",
        )
        return
    silent = [node for node in nodes if not _answers(master_api, node)]
    yield checked(
        not silent,
        f"The master and its {len(nodes)} node(s) answer.",
        f"No answer from {', '.join(silent)}. Check ROS_IP on their hosts, or run 'rosnode cleanup'.",
    )


def _is_own(address: str) -> bool:
    with socket.socket() as probe:
        try:
            probe.bind((address, 0))
        except OSError:
            return False
    return True


def _answers(master: rosgraph.Master, node: str) -> bool:
    try:
        ServerProxy(master.lookupNode(node)).getPid(CALLER)
    except (OSError, RpcError, rosgraph.MasterException):
        return False
    return True
