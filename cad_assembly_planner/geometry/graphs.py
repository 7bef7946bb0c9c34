"""Connected components of index graphs."""

import numpy as np

from cad_assembly_planner.geometry.mesh import Indices


def component_labels(size: int, edges: Indices) -> Indices:
    """For each node, the lowest node of its component. SciPy has this too, but takes longer to import than to plan."""
    labels = np.arange(size)
    while len(edges := edges[labels[edges[:, 0]] != labels[edges[:, 1]]]):
        ends = labels[edges]
        np.minimum.at(labels, ends.max(axis=1), ends.min(axis=1))
        while not np.array_equal(labels, jumped := labels[labels]):
            labels = jumped
    return labels
