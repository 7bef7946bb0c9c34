"""eTaSL task files, run in a Lua sandbox. docs/etasl.md lists the vocabulary.

In: Lua text. Out: constraints and monitors, added to a `Task`.
"""
