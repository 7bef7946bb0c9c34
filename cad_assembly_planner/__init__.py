"""The planner. Its two entry points are `readers.read_assembly` and `planning.make_plan`.

In: CAD files and a robot cell. Out: a plan.
"""

from assembly_base.moved import forward_moved_names

forward_moved_names(__name__)
