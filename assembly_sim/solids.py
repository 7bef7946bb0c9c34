"""Caches the parts' solids, so that the simulator and the replay share them."""

from weakref import WeakValueDictionary

from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.model.assembly import Assembly, Part

_in_use: WeakValueDictionary[Part, Solid] = WeakValueDictionary()


def solids_of(assembly: Assembly) -> dict[str, Solid]:
    solids = {name: _in_use.get(part) or Solid(part) for name, part in assembly.parts.items()}
    _in_use.update({solid.part: solid for solid in solids.values()})
    return solids
