"""The physical constants of parts. The planner and the simulators share them."""

import math

FRICTION_ANGLE = math.radians(18)  # between a face's normal and the closing line; a rubber pad holds up to about 27


DEFAULT_DENSITY = 1200.0  # kg/m^3, a plastic


FRICTION = 0.3  # between two dry parts
