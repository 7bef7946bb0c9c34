"""The physical constants of parts. The planner and the simulators share them."""

import math

DEFAULT_DENSITY = 1200.0  # kg/m^3, a plastic
FRICTION = 0.3  # between two dry parts
# The largest angle between a gripped face's normal and the closing line. A rubber pad slips at about 27 degrees.
PAD_CONTACT_ANGLE = math.radians(18)
PAD_FRICTION = 0.5  # rubber on a dry part
TABLE_FRICTION = 0.8  # the table has a rubber mat
INSERTION_FORCE = 8.0  # N with which a part is pushed into its seat
MAX_TURNED_MASS = 25.0  # kg that one person turns over
