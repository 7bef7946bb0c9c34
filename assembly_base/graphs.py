"""Finds connected components and reachable nodes in graphs."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

import numpy as np

from assembly_base.transforms import Indices

Node = TypeVar("Node", bound=Hashable)


def component_labels(size: int, edges: Indices) -> Indices:
    """Labels each node with the lowest node of its component. SciPy can too, but is too slow to import."""
    labels = np.arange(size)
    while len(edges := edges[labels[edges[:, 0]] != labels[edges[:, 1]]]):
        ends = labels[edges]
        np.minimum.at(labels, ends.max(axis=1), ends.min(axis=1))
        while not np.array_equal(labels, jumped := labels[labels]):
            labels = jumped
    return labels


def groups_of(nodes: Sequence[Node], links: Iterable[tuple[Node, Node]]) -> list[tuple[Node, ...]]:
    """Returns the connected components, each with its nodes in their given order."""
    number = {node: index for index, node in enumerate(nodes)}
    edges = np.array([(number[a], number[b]) for a, b in links], np.int64).reshape(-1, 2)
    groups: dict[int, list[Node]] = {}
    for node, label in zip(nodes, component_labels(len(nodes), edges).tolist(), strict=True):
        groups.setdefault(label, []).append(node)
    return [tuple(group) for group in groups.values()]


def reachable(start: Iterable[Node], following: Callable[[Node], Iterable[Node]]) -> list[Node]:
    """Returns the nodes that can be reached from `start`, itself included, in breadth-first order."""
    found = dict.fromkeys(start)
    queue = list(found)
    for node in queue:
        for other in following(node):
            if other not in found:
                found[other] = None
                queue.append(other)
    return queue
