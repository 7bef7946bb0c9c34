"""Writes a plan as an OWL ontology in RDF/XML: the classes and properties, and the individuals of one assembly."""

import re

from rdflib import OWL, RDF, RDFS, Graph, Literal, Namespace, URIRef

from cad_assembly_planner.mates.action_plan import ActionPlan, action_plan
from cad_assembly_planner.mates.connections import Connection
from cad_assembly_planner.model.mate import Mate
from cad_assembly_planner.model.plan import Plan

ONTOLOGY = URIRef("urn:cad-assembly:plan:1")
CA = Namespace(f"{ONTOLOGY}#")
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def owl_text(plan: Plan) -> bytes:
    writer = _Writer()
    assembly = plan.assembly
    for part in assembly.parts.values():
        pose = " ".join(f"{value:.9g}" for value in part.pose.ravel())
        writer.nodes[part.name] = writer.add("Part", part.name, mass=part.mass, pose=pose, deformable=part.deformable)
    for scope in assembly.subassemblies:
        writer.nodes[scope.name] = writer.add("Assembly", scope.name)
    whole = writer.add("Assembly", assembly.name)
    for actions in action_plan(assembly).flattened():
        writer.add_actions(actions, whole if actions.scope == assembly.whole else writer.nodes[actions.scope.name])
    root = writer.add("Plan", assembly.name, builds=whole)
    for index, insertion in enumerate(plan.insertions, 1):
        moves, onto = ([writer.nodes[name] for name in names] for names in (insertion.moves, insertion.onto))
        writer.set(root, hasInsertion=writer.add("Insertion", "", index=index, moves=moves, onto=onto))
    for index, skill in enumerate(plan.robots.skills if plan.robots else (), 1):
        targets = [writer.nodes[skill.target]] if skill.target else []
        node = writer.add(
            "Skill", skill.kind, index=index, arm=skill.arm, part=writer.nodes[skill.part], target=targets
        )
        writer.set(root, hasSkill=node)
    return writer.graph.serialize(format="xml", encoding="utf-8")


class _Writer:
    def __init__(self) -> None:
        self.graph = Graph()
        self.graph.bind("ca", CA)
        self.graph.add((ONTOLOGY, RDF.type, OWL.Ontology))
        self.nodes: dict[str, URIRef] = {}
        self._counts: dict[str, int] = {}
        self._relations: dict[Mate, URIRef] = {}

    def add(self, kind: str, label: str, **properties: object) -> URIRef:
        """Individuals are numbered, since a user's names need not be valid in an IRI."""
        self._counts[kind] = self._counts.get(kind, 0) + 1
        node = CA[f"{kind.lower()}_{self._counts[kind]}"]
        for triple in (
            (CA[kind], RDF.type, OWL.Class),
            (node, RDF.type, CA[kind]),
            (node, RDF.type, OWL.NamedIndividual),
        ):
            self.graph.add(triple)
        if label:
            self.graph.add((node, RDFS.label, Literal(NOT_IN_XML.sub("\ufffd", label))))
        self.set(node, **properties)
        return node

    def set(self, node: URIRef, **properties: object) -> None:
        for name, values in properties.items():
            for value in values if isinstance(values, list) else [values]:
                self.graph.add(
                    (CA[name], RDF.type, OWL.ObjectProperty if isinstance(value, URIRef) else OWL.DatatypeProperty)
                )
                plain = NOT_IN_XML.sub("\ufffd", value) if isinstance(value, str) else value
                self.graph.add((node, CA[name], value if isinstance(value, URIRef) else Literal(plain)))

    def add_actions(self, plan: ActionPlan, assembly: URIRef) -> None:
        connections: dict[Connection, URIRef] = {}
        self.set(assembly, hasPart=[self.nodes[node] for node in plan.graphs[0].nodes])
        for index, graph in enumerate(plan.graphs, 1):
            connections |= {connection: self._connection(connection) for connection in graph.connections}
            own, grounded = [connections[c] for c in graph.connections], [self.nodes[node] for node in graph.grounded]
            self.set(
                assembly,
                hasSnapshot=self.add("Snapshot", graph.name, index=index, hasConnection=own, grounded=grounded),
            )
        for index, action in enumerate(plan.actions, 1):
            made = connections[action.connection]
            self.set(
                assembly,
                hasAction=self.add(
                    "Action", "", index=index, undo=action.undo, snapshot=action.snapshot, connection=made
                ),
            )

    def _connection(self, connection: Connection) -> URIRef:
        for mate in connection.mates:
            if mate not in self._relations:
                flags = {"screw": mate.is_screw, "presatisfied": mate.presatisfied}
                self._relations[mate] = self.add("Relation", mate.name, mateType=mate.kind, **flags)
                self.set(self._relations[mate], group=mate.group or [])
        ends = {"parent": self.nodes[connection.parent], "child": self.nodes[connection.child]}
        return self.add(
            "Connection",
            "",
            offset=connection.offset,
            hasRelation=[self._relations[m] for m in connection.mates],
            **ends,
        )
