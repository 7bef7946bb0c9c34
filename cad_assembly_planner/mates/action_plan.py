"""Derives the action plan from the mates: the order in which connections are made and undone."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from assembly_base.graphs import groups_of, reachable
from cad_assembly_planner.mates.connections import Connection, Graph, graphs
from cad_assembly_planner.model.assembly import Assembly, Subassembly
from cad_assembly_planner.model.tolerances import CONTACT_GAP


@dataclass(frozen=True, eq=False)
class Action:
    """Makes or undoes a connection. `snapshot` counts from 1. Only an undo that `takes_off` removes the child."""

    connection: Connection
    snapshot: int
    undo: bool = False
    takes_off: bool = False


@dataclass(frozen=True, eq=False)
class ActionPlan:
    """The actions that build one assembly. The `nested` assemblies are built first."""

    scope: Subassembly
    graphs: list[Graph]
    actions: list[Action]
    nested: list["ActionPlan"]

    def flattened(self) -> list["ActionPlan"]:
        return [*(plan for inner in self.nested for plan in inner.flattened()), self]


def action_plan(assembly: Assembly, scope: Subassembly | None = None) -> ActionPlan:
    scope = scope or assembly.whole
    snapshots, actions, made = graphs(assembly, scope), list[Action](), list[Connection]()
    for number, graph in enumerate(snapshots, 1):
        removed = _removed_connections(made, graph)
        actions += [Action(connection, number, undo=True, takes_off=True) for connection in reversed(removed)]
        kept = {connection.pair: connection for connection in made if connection not in removed}
        ordering = _ConnectionOrder(assembly, graph, {node for pair in kept for node in pair})
        made = ordering.order()
        actions += (action for connection in made for action in _changes(connection, kept, ordering, number))
    return ActionPlan(scope, snapshots, actions, [action_plan(assembly, inner) for inner in assembly.inside(scope)])


def _removed_connections(made: list[Connection], graph: Graph) -> list[Connection]:
    """Returns the connections to undo: those of each child that loses all its parents, and of its descendants."""
    pairs = {connection.pair for connection in graph.connections}
    staying = {connection.child for connection in made if connection.pair in pairs}
    leaving = [connection.child for connection in made if connection.child not in staying and not connection.group]
    gone = set(reachable(leaving, lambda node: (c.child for c in made if c.parent == node)))
    return [connection for connection in made if connection.child in gone]


def _changes(
    new: Connection, kept: dict[frozenset[str], Connection], ordering: "_ConnectionOrder", number: int
) -> Iterator[Action]:
    """Yields a connection's actions. One that changes is undone and made again, as are the screws that clamp it."""
    old = kept.get(new.pair)
    if old is None:
        if not (new.group and any(other.group == new.group for other in kept.values())):
            yield Action(new, number)
    elif old.mates != new.mates:
        stack = [] if new.is_screw else next(stack for stack in ordering.stacks(new.parent) if new in stack)
        clamps = [
            c
            for c in stack
            if c.is_screw and c.offset > new.offset and c.pair in kept and kept[c.pair].mates == c.mates
        ]
        yield from (Action(connection, number, undo=True) for connection in (*reversed(clamps), old))
        yield from (Action(connection, number) for connection in (new, *clamps))


class _ConnectionOrder:
    """Orders the connections depth first from the grounded parts. A parent not yet in place starts a subassembly."""

    def __init__(self, assembly: Assembly, graph: Graph, placed: set[str]) -> None:
        self._graph, self._placed = graph, placed
        self._seen: set[str] = set()
        self._order: list[Connection] = []
        self._below: dict[str, list[Connection]] = {node: [] for node in graph.nodes}
        self._above: dict[str, list[str]] = {node: [] for node in graph.nodes}
        for connection in graph.connections:
            self._below[connection.parent].append(connection)
            self._above[connection.child] += [] if connection.group else [connection.parent]
        self._boxes = {}
        for node, parts in graph.nodes.items():
            posed = ((assembly.parts[name], graph.offsets.get(name, np.eye(4))) for name in parts)
            bounds = np.vstack([part.mesh.moved(offset @ part.pose).bounds for part, offset in posed])
            self._boxes[node] = (bounds.min(axis=0), bounds.max(axis=0) + CONTACT_GAP)

    def order(self) -> list[Connection]:
        for root in (*self._graph.grounded, *(connection.parent for connection in self._graph.connections)):
            visits = [self._visit(root)]  # an explicit stack, since a long chain of parts would overflow Python's
            while visits:
                if below := next(visits[-1], None):
                    visits.append(self._visit(*below))
                else:
                    visits.pop()
        return self._order

    def stacks(self, node: str) -> list[list[Connection]]:
        """Groups a node's connections whose children's bounding boxes touch, and sorts each group by offset."""
        by_child = {connection.child: connection for connection in self._below[node]}
        touching = [(a, b) for a, b in combinations(by_child, 2) if self._touch(a, b)]
        stacks = ([by_child[child] for child in group] for group in groups_of(list(by_child), touching))
        return [sorted(stack, key=lambda connection: connection.offset) for stack in stacks]

    def _touch(self, a: str, b: str) -> bool:
        return bool((self._boxes[a][0] <= self._boxes[b][1]).all() and (self._boxes[b][0] <= self._boxes[a][1]).all())

    def _visit(self, node: str, halt: str | None = None) -> Iterator[tuple[str, str | None]]:
        """Orders a node's connections, and yields each node that must be visited before it continues."""
        if node in self._seen:
            return
        self._seen.add(node)
        yield from ((self._topmost(parent), None) for parent in self._above[node] if parent not in self._seen)
        connections = [connection for stack in self.stacks(node) for connection in stack]
        for connection in connections:
            if connection.child not in self._placed and connection.child != halt:
                others = [parent for parent in self._above[connection.child] if self._heads_a_subassembly(parent)]
                yield from ((self._topmost(parent), connection.child) for parent in others)
            related = [
                other for other in self._graph.connections if connection.group and other.group == connection.group
            ]
            if all(other.parent in self._seen for other in related) and not set(related) & set(self._order):
                self._order.append(connection)
        yield from ((connection.child, halt) for connection in connections if connection.child != halt)

    def _heads_a_subassembly(self, node: str) -> bool:
        """Returns false for a descendant of the parts in place, which is visited later and closes a loop."""
        ancestors = reachable([node], self._above.__getitem__)
        return not any(other in self._seen or other in self._graph.grounded for other in ancestors)

    def _topmost(self, node: str) -> str:
        return reachable([node], lambda below: (p for p in self._above[below][:1] if p not in self._seen))[-1]
