"""Parses activation commands, such as "-global.* +global.insert", into bit masks over a task's groups."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from assembly_base.errors import InputError, unknown_name
from etasl_py_controller.constraints.task import ROOT_GROUP, Variant


@dataclass(frozen=True, slots=True)
class Switch:
    keep: int = -1
    add: int = 0
    restart: bool = True
    warnings: tuple[str, ...] = ()
    variants: tuple[str, ...] = ()  # the variants that this switch starts

    def applied(self, active: int) -> int:
        return active & self.keep | self.add


def parse_command(
    command: str,
    groups: Sequence[str],
    restart: bool = True,
    lenient: bool = False,
    variants: Mapping[str, Variant] | None = None,
) -> Switch:
    """Apply the words from left to right. An unknown group refuses the whole command, unless `lenient`."""
    keep, add, warnings, chosen = -1, 0, [], []
    for word in filter(None, re.split(r"[\s,;]+", command)):
        sign, name = word[0], word[1:]
        if sign not in "+-" or (sign == "+" and name.endswith("*")):
            raise InputError(f"{word!r} is no activation. Write +group, -group or -prefix*.")
        if variants and (full := name if name in variants else f"{ROOT_GROUP}.{name}") in variants:
            chosen += [full] if sign == "+" else []
            name = variants[full].group
        mask = _matching(name, groups) or _matching(f"{ROOT_GROUP}.{name}", groups)
        if not mask and name != f"{ROOT_GROUP}.*":
            if not lenient:
                raise InputError(unknown_name("group", name, groups))
            warnings.append(unknown_name("group", name, groups))
        keep, add = (keep, add | mask) if sign == "+" else (keep & ~mask, add & ~mask)
    return Switch(keep, add, restart, tuple(warnings), tuple(chosen))


def _matching(pattern: str, groups: Sequence[str]) -> int:
    if pattern.endswith("*"):
        return sum(1 << index for index, name in enumerate(groups) if name.startswith(pattern[:-1]))
    return 1 << groups.index(pattern) if pattern in groups else 0
