"""Readers of this project's own files. docs/formats.md and docs/cells.md describe them.

In: an assembly YAML, a cell file or a plan.json. Out: an `Assembly`, a `Cell` or a `Plan`.
"""
