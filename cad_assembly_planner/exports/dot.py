"""Writes a plan's graphs in Graphviz's DOT language."""

from cad_assembly_planner.exports.graphs import Diagram, diagrams
from cad_assembly_planner.model.plan import Plan


def dot_files(plan: Plan) -> dict[str, bytes]:
    precedence, *snapshots = map(_dot, diagrams(plan))
    return {"precedence.dot": precedence} | {f"snapshot_{number}.dot": text for number, text in enumerate(snapshots, 1)}


def _dot(diagram: Diagram) -> bytes:
    number = {node: index for index, node in enumerate(diagram.nodes)}
    lines = ["digraph {", f"  label={_quoted(diagram.title)};", "  node [shape=box];"]
    lines += [
        f"  n{i} [label={_quoted(node)}{', style=filled' * (node in diagram.grounded)}];" for node, i in number.items()
    ]
    lines += [f"  n{number[a]} -> n{number[b]} [label={_quoted(label)}];" for a, b, label in diagram.edges]
    return "\n".join([*lines, "}\n"]).encode()


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;").replace("\n", "\\n") + '"'
