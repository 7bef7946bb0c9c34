"""Generates the files for the KUKA controller. They follow kuka_experimental's, with HOLDON set."""

import ipaddress
from collections.abc import Mapping

from lxml import etree
from lxml.builder import E

from assembly_base.errors import InputError
from kuka_rsi_hw.protocol import AXES
from kuka_rsi_hw.settings import KUKA_EXPERIMENTAL, START_POSE

NAME = "cad_assembly"
ETHERNET_FILE = f"{NAME}_ethernet.xml"
OUTPUTS, INPUTS, MAX_SIGNAL = ("Close", "Open"), ("Holding",), 8192
XSI = "http://www.w3.org/2001/XMLSchema-instance"
TIMEOUT_CYCLES, DECIMALS = 100, 4


def controller_files(
    address: str, port: int, rsi_version: int, cycle_ms: int, limit: float, gripper: Mapping[str, int] | None = None
) -> dict[str, bytes]:
    """Returns each file's content by name. `address` is the PC's, and `limit` the correction limit in degrees.

    `gripper` gives the numbers of the outputs Close and Open, and of the input Holding, as far as there are any.
    """
    signals = {name: gripper[name] for name in (*OUTPUTS, *INPUTS) if gripper and name in gripper}
    if not all(0 < number <= MAX_SIGNAL for number in signals.values()):
        raise InputError(f"give the gripper's signals numbers from 1 to {MAX_SIGNAL}.")
    if signals and (rsi_version < 4 or "Close" not in signals):
        raise InputError("a gripper needs --gripper-close, and --rsi 4 or 5. For RSI 3, add its signals in RSIVisual.")
    try:
        parsed = ipaddress.IPv4Address(address)
    except ValueError:
        parsed = ipaddress.IPv4Address(0)
    if parsed.is_unspecified or parsed.is_loopback or parsed.is_multicast:
        raise InputError(f"the robot cannot reach {address!r}. Give the PC's IPv4 address on the RSI network.")
    if not (0 < port < 2**16 and 1 <= limit <= 360):
        raise InputError("give a port from 1 to 65535, and a correction limit from 1 to 360 degrees.")
    old = rsi_version < 4
    files = {
        f"{NAME}.src": _program(f"{NAME}.rsi" if old else NAME, cycle_ms),
        ETHERNET_FILE: _xml(_ethernet(address, port, signals)),
        f"{NAME}.rsi.xml" if old else f"{NAME}.rsix": _xml(_context(old, limit, signals)),
    }
    return {name: text.replace("\n", "\r\n").encode("ascii") for name, text in files.items()}


def _xml(root: etree._Element) -> str:
    return str(etree.tostring(root, pretty_print=True, encoding="unicode"))


def _program(context: str, cycle_ms: int) -> str:
    pose = ", ".join(f"A{axis} {angle:g}" for axis, angle in enumerate(START_POSE, 1))
    calls = (
        f'RSI_CREATE("{context}", container, TRUE)',
        f"RSI_ON(#ABSOLUTE, {'#IPO_FAST' if cycle_ms == 4 else '#IPO'})",
        "RSI_OFF()",
        "RSI_DELETE(container)",
    )
    create, on, off, delete = (f"  status = {call}\n  IF (status <> RSIOK) THEN\n    HALT\n  ENDIF\n" for call in calls)
    return (
        f"&ACCESS RVP\nDEF {NAME}()\n  DECL INT status, container\n"
        "  GLOBAL INTERRUPT DECL 3 WHEN $STOPMESS==TRUE DO IR_STOPM()\n  INTERRUPT ON 3\n"
        "  BAS(#INITMOV, 0)\n  BAS(#VEL_PTP, 10)\n"
        f"  ; The PC's corrections count from this pose.\n  PTP {{{pose}}}\n"
        f"{create}{on}  RSI_MOVECORR()\n{off}{delete}END\n"
    )


def _ethernet(address: str, port: int, signals: Mapping[str, int]) -> etree._Element:
    sent = {"RIst": "DOUBLE", "RSol": "DOUBLE", "AIPos": "DOUBLE", "ASPos": "DOUBLE", "Delay": "LONG"}
    received = (E.ELEMENT(TAG=f"AK.A{n}", TYPE="DOUBLE", INDX=str(n), HOLDON="1") for n in range(1, AXES + 1))
    outputs = (
        E.ELEMENT(TAG=f"Gripper.{name}", TYPE="BOOL", INDX=str(index), HOLDON="1")
        for index, name in enumerate((name for name in OUTPUTS if name in signals), AXES + 1)
    )
    inputs = (E.ELEMENT(TAG=f"Gripper.{name}", TYPE="BOOL", INDX="1") for name in INPUTS if name in signals)
    internal = (E.ELEMENT(TAG=f"DEF_{tag}", TYPE=kind, INDX="INTERNAL") for tag, kind in sent.items())
    return E.ROOT(
        E.CONFIG(E.IP_NUMBER(address), E.PORT(str(port)), E.SENTYPE(KUKA_EXPERIMENTAL.sen_type), E.ONLYSEND("FALSE")),
        E.SEND(E.ELEMENTS(*internal, *inputs)),
        E.RECEIVE(E.ELEMENTS(*received, *outputs)),
    )


def _context(old: bool, limit: float, signals: Mapping[str, int]) -> etree._Element:
    """Builds the RSI context. RSI 3 counts from 1, and has the external axes between the lower and upper limits."""
    first, axes = int(old), range(AXES)

    def parameter(name: str, index: int, value: object, **more: str) -> etree._Element:
        return E.Parameter(
            Name=name, **{"ParamID" if old else "ParamId": str(first + index)}, ParamValue=str(value), **more
        )

    def rsi_object(kind: str, number: int, *children: etree._Element, count: int = 1) -> etree._Element:
        if old:
            return E.RSIObject(*children, ObjType=kind.upper(), ObjTypeID=str(number), ObjID=f"{kind.upper()}1")
        return E.RsiObject(*children, ObjTypeId=str(number), ObjType=kind, ObjId=f"{kind}{count}")

    source = {"OutObjID": "ETHERNET1"} if old else {"OutObjId": "Ethernet1"}
    inputs = E.Inputs(*(E.Input(InIdx=str(first + n), **source, OutIdx=str(first + n)) for n in axes))
    lower = (parameter(f"LowerLimA{n + 1}", n, f"{-limit:g}") for n in axes)
    upper = (parameter(f"UpperLimA{n + 1}", (12 if old else 6) + n, f"{limit:g}") for n in axes)
    ethernet = E.Parameters(
        parameter("ConfigFile", 0, ETHERNET_FILE, IsRuntime="false"),
        parameter("Timeout", 0, TIMEOUT_CYCLES),
        parameter("Flag", 3, 1),
        parameter("Precision", 7, DECIMALS),
    )
    bits = {
        name: E.Parameters(parameter("Index", 0, number), parameter("DataType", 1, 0))
        for name, number in signals.items()
    }
    sensed = [E.Inputs(E.Input(InIdx="0", OutObjId="DigIn1", OutIdx="0"))] if "Holding" in bits else []
    objects = (
        rsi_object("Ethernet", 64, *sensed, ethernet),
        *(rsi_object("DigIn", 29, bits[name]) for name in INPUTS if name in bits),
        *(
            rsi_object("Map2DigOut", 14, E.Inputs(E.Input(InIdx="0", **source, OutIdx=str(AXES + n))), bit, count=n + 1)
            for n, bit in enumerate(bits[name] for name in OUTPUTS if name in bits)
        ),
        rsi_object("AxisCorr", 33, inputs, E.Parameters(*lower, *upper)),
        rsi_object("AxisCorrMon", 82, E.Parameters(*(parameter(f"MaxA{n + 1}", n, f"{limit:g}") for n in axes))),
    )
    return E.RSIObjects(*objects) if old else _with_namespaces(E.RsiObjects(*objects))


def _with_namespaces(objects: etree._Element) -> etree._Element:
    """Wraps the objects as WorkVisual does: the root and the objects each have a default namespace of their own."""
    attributes = {f"{{{XSI}}}schemaLocation": "RsiContext RsiContext.xsd", "SchemaVersion": "2.0.0"}
    root = etree.Element("{RsiContext}RsiContext", attributes, {"xsi": XSI, None: "RsiContext"})
    etree.SubElement(root, "{RsiDriver}RsiObjects", nsmap={None: "RsiDriver"}).extend(objects)
    for element in root[0].iterdescendants():
        element.tag = f"{{RsiDriver}}{element.tag}"
    return root
