"""cad-assembly inspect"""

from argparse import Namespace

import numpy as np

from assembly_cli.source import read_input
from assembly_cli.terminal import printable
from etasl_py_controller.files import json_text


def main(options: Namespace) -> bool:
    assembly = read_input(options)
    sizes = {name: np.ptp(part.mesh.moved(part.pose).bounds, axis=0) for name, part in assembly.parts.items()}
    if options.json:
        parts = [
            {"name": name, "volume": part.mesh.volume, "mass": part.mass, "size": sizes[name].tolist()}
            | {"triangles": len(part.mesh.faces), "pose": part.pose.tolist()}
            for name, part in assembly.parts.items()
        ]
        whole = {"name": assembly.name, "parts": parts, "mates": [mate.to_json() for mate in assembly.mates]}
        print(json_text(whole | {"preassembled": assembly.preassembled, "notes": assembly.notes}), end="")
        return True
    print(printable(f"{assembly.name}: {len(assembly.parts)} parts, {len(assembly.mates)} mates"))
    width = max(map(len, assembly.parts))
    for name, part in assembly.parts.items():
        size = " x ".join(f"{side * 1000:.1f}" for side in sizes[name])
        print(printable(f"  {name:<{width}} {part.mesh.volume * 1e9:12,.0f} mm3 {part.mass * 1000:9.1f} g   {size} mm"))
    for mate in assembly.mates:
        print(printable(f"  {mate.name}: {mate.kind} between {mate.a.part} and {mate.b.part}"))
    return True
