"""eTaSL task files, run in a Lua sandbox that builds a `Task`. docs/etasl.md lists the vocabulary."""
