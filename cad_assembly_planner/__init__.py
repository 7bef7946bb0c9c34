"""From CAD files to a plan. `readers.read_assembly` and `planning.make_plan` are the two entry points."""
