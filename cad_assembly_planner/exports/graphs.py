"""Builds the precedence and connection graphs of a plan, ready to be drawn."""

from dataclasses import dataclass

from cad_assembly_planner.mates.connections import graphs
from cad_assembly_planner.model.plan import Plan


@dataclass(frozen=True)
class Diagram:
    """An edge is (from, to, label)."""

    title: str
    nodes: tuple[str, ...]
    edges: tuple[tuple[str, str, str], ...]
    grounded: tuple[str, ...] = ()


def diagrams(plan: Plan) -> list[Diagram]:
    """The precedence graph, and then the connection graph of each snapshot."""
    assembly = plan.assembly
    nodes = [
        *(insertion.moves[0] for insertion in plan.insertions[:1]),
        *(name for pair in plan.precedence for name in pair),
    ]
    found = [Diagram("Precedence", tuple(dict.fromkeys(nodes)), tuple((a, b, "") for a, b in plan.precedence))]
    for scope in (*assembly.subassemblies, assembly.whole) if assembly.mates else ():
        for graph in graphs(assembly, scope):
            edges = tuple(
                (
                    c.parent,
                    c.child,
                    " ".join(["screw"] * c.is_screw + ["presatisfied"] * c.presatisfied + [c.group]).strip(),
                )
                for c in graph.connections
            )
            title = f"Connections of {scope.name}" + (f", snapshot {graph.name}" if scope.snapshots else "")
            joined = dict.fromkeys([*graph.grounded, *(node for edge in edges for node in edge[:2])])
            found.append(Diagram(title, tuple(joined), edges, graph.grounded))
    return found
