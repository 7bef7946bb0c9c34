"""Builds the connection graph of each snapshot, which says which part is joined to which."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from assembly_base.transforms import Array, apply, invert
from cad_assembly_planner.mates.solver import MateSolver, is_met
from cad_assembly_planner.model.assembly import Assembly, Subassembly, Unit
from cad_assembly_planner.model.mate import Mate


@dataclass(frozen=True, eq=False)
class Connection:
    """All mates between two nodes (parts or nested assemblies). `offset` is the largest gap between mated points."""

    parent: str
    child: str
    mates: tuple[Mate, ...]
    offset: float

    @property
    def pair(self) -> frozenset[str]:
        return frozenset((self.parent, self.child))

    @property
    def is_screw(self) -> bool:
        return any(mate.is_screw for mate in self.mates)

    @property
    def presatisfied(self) -> bool:
        return any(mate.presatisfied for mate in self.mates)

    @property
    def group(self) -> str:
        return next((mate.group for mate in self.mates if mate.group), "")


@dataclass(frozen=True, eq=False)
class Graph:
    """The connection graph of one snapshot.

    `nodes` gives the parts of each node. `offsets` displace the parts that are not yet at their final poses.
    """

    name: str
    nodes: dict[str, Unit]
    grounded: tuple[str, ...]
    connections: tuple[Connection, ...]
    offsets: dict[str, Array]

    @property
    def mates(self) -> list[Mate]:
        return [mate for connection in self.connections for mate in connection.mates]


def graphs(assembly: Assembly, scope: Subassembly) -> list[Graph]:
    nested = {inner.name: inner.parts for inner in assembly.inside(scope)}
    node_of = {name: name for name in scope.parts} | {name: node for node, parts in nested.items() for name in parts}
    nodes = {node: nested.get(node, (node,)) for node in node_of.values()}
    own = [m for m in assembly.mates if node_of.keys() >= set(m.parts) and node_of[m.a.part] != node_of[m.b.part]]
    grounded = tuple(dict.fromkeys(node_of[name] for name in scope.grounded))
    found = []
    for name, mates in _snapshots(scope, own):
        poses = _poses(assembly, scope, mates, list(nested.values()))
        by_pair: dict[frozenset[str], list[Mate]] = {}
        for mate in mates:
            by_pair.setdefault(frozenset(node_of[part] for part in mate.parts), []).append(mate)
        connections = tuple(
            Connection(node_of[same[0].a.part], node_of[same[0].b.part], tuple(same), max(_gap(m, poses) for m in same))
            for same in by_pair.values()
        )
        offsets = {part: poses[part] @ invert(assembly.parts[part].pose) for part in scope.parts}
        moved = {part: offset for part, offset in offsets.items() if not np.allclose(offset, np.eye(4), atol=1e-7)}
        found.append(Graph(name, nodes, grounded, connections, moved))
    return found


def _snapshots(scope: Subassembly, mates: list[Mate]) -> Iterator[tuple[str, list[Mate]]]:
    """Yields each snapshot's name and mates. A mate holds from the start, unless its first mention adds it."""
    first_added: dict[str, bool] = {}
    for snapshot in scope.snapshots:
        first_added = dict.fromkeys(snapshot.drop, False) | dict.fromkeys(snapshot.add, True) | first_added
    absent = {name for name, added in first_added.items() if added}
    for snapshot in scope.snapshots:
        absent = (absent | set(snapshot.drop)) - set(snapshot.add)
        yield snapshot.name, [mate for mate in mates if mate.name not in absent]
    if not scope.snapshots:
        yield scope.name, mates


def _poses(assembly: Assembly, scope: Subassembly, mates: list[Mate], nested: list[Unit]) -> dict[str, Array]:
    poses, final = assembly.poses, set(assembly.final_mates)
    if all(mate in final or is_met(mate, poses) for mate in mates):
        return poses
    adjustable = {name for mate in assembly.mates if mate.presatisfied for name in mate.parts}
    bodies = [*(unit for unit in assembly.preassembled if adjustable.isdisjoint(unit)), *nested]
    solver = MateSolver(assembly.rigid(mates), poses, bodies)
    solver.solve(scope.grounded or scope.parts[:1])
    return solver.poses


def _gap(mate: Mate, poses: dict[str, Array]) -> float:
    a, b = (apply(poses[entity.part], entity.point) for entity in (mate.a, mate.b))
    return round(float(np.linalg.norm(a - b)), 7)
