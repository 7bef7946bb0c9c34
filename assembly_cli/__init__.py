"""The cad-assembly command, and the report page."""
