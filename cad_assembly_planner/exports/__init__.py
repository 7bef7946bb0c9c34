"""Writes files.

In: a plan or an assembly. Out: plan.json, assembly YAML, graphs, an ontology and printable nests.
"""
