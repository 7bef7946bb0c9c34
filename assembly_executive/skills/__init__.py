"""The skills, one class to a file. The file has the name of its kind in cad_assembly_planner/model/skill_kinds.py.

In: a skill of a plan. Out: its stage, which holds its conditions and its actions.
"""

from importlib import import_module

from assembly_executive.skills.base import BaseSkill


def skill_class(kind: str) -> type[BaseSkill]:
    module = import_module(f"{__name__}.{kind}")
    classes = (each for each in vars(module).values() if isinstance(each, type) and issubclass(each, BaseSkill))
    return next(each for each in classes if each.__module__ == module.__name__)
