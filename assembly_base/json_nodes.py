"""Presents parsed JSON as YAML nodes. They are made lazily, which is many times faster than parsing it as YAML."""

import json
import re
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
import yaml

Locator = Callable[[], yaml.Node]  # the same node from the YAML parser, which knows its line

_STRING = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"')
_NOT_YAML = re.compile(r"[\t\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]|\\u[dD][89a-fA-F]")


class _Located(yaml.Node):
    def __init__(self, parsed: Any, locate: Locator) -> None:
        self.parsed, self._locate = parsed, locate

    @cached_property
    def start_mark(self) -> Any:  # type: ignore[override]
        return self._locate().start_mark

    def _member(self, index: int, side: int | None = None) -> Any:
        member = self._locate().value[index]
        return member if side is None else member[side]


class _Scalar(_Located, yaml.ScalarNode):
    @cached_property
    def value(self) -> str:
        return self.parsed if isinstance(self.parsed, str) else json.dumps(self.parsed)


class JsonList(_Located, yaml.SequenceNode):
    """`parsed` is the list itself, with its numbers as text."""

    @cached_property
    def value(self) -> list[yaml.Node]:
        return [_node(member, partial(self._member, index)) for index, member in enumerate(self.parsed)]


class _Mapping(_Located, yaml.MappingNode):
    @cached_property
    def value(self) -> list[tuple[yaml.Node, ...]]:
        return [
            tuple(_node(each, partial(self._member, index, side)) for side, each in enumerate(pair))
            for index, pair in enumerate(self.parsed)
        ]


def json_node(text: str, max_depth: int, max_values: int, locate: Locator) -> yaml.Node | None:
    """Returns the root node, or None if the text is not plain JSON or may exceed a limit.

    The YAML parser then reads the text, and reports what is wrong with it.
    """
    if _NOT_YAML.search(text) or sum(map(text.count, ",:[{")) >= max_values:
        return None
    try:
        parsed = json.loads(text, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=tuple)
    except (ValueError, RecursionError):
        return None
    brackets = np.frombuffer(re.sub(r"[^\[\]{}]+", "", _STRING.sub("", text)).encode(), np.uint8)
    depth = np.where(np.isin(brackets, list(b"[{")), 1, -1).cumsum().max(initial=0)
    return _node(parsed, locate) if depth <= max_depth else None


def _node(parsed: object, locate: Locator) -> yaml.Node:
    kind = JsonList if isinstance(parsed, list) else _Mapping if isinstance(parsed, tuple) else _Scalar
    return kind(parsed, locate)
