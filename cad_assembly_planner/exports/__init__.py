"""A plan or an assembly in the formats of other programs."""
