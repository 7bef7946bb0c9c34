"""How a product comes apart.

In: units in assembled pose. Out: the paths along which each can leave, with subassemblies and snap fits.
"""
