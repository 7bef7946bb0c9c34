"""The planner's tolerances, in metres and radians."""

import math

# Dense meshes are simplified by this much for speed. It is far below every other length here.
SIMPLIFICATION = 5e-6
# Each part shrinks by this before a collision test, so that touching faces pass. Small parts shrink less.
EROSION = 4e-5
EROSION_SHARE = 0.002  # of a part's diagonal
# A part may overlap another on its way in by this much more than it does when fitted, in mean thickness.
EXTRA_OVERLAP = 1e-4
PLANNED_OVERLAP = 0.8 * EXTRA_OVERLAP  # the planner keeps this far inside the bound that the replay checks
# The facets of two curved faces in an exact fit overlap by up to this, so only a deeper overlap is an interference.
FACET_OVERLAP = 1e-4
DEEPEST_PRESS_FIT = 3e-4  # on each side; about what a printed plastic hole gives
LARGEST_SNAP = 2e-3  # the deepest undercut that a robot is asked to push a part past
EXACT_STEP = 1e-3  # between the poses of an exact overlap test

CONTACT_GAP = 1.2e-3  # faces this close count as touching: CAD clearances reach about 1 mm
LOOSE_GAP = 5e-3  # the widest gap that may join parts which touch nothing else
PATH_CLEARANCE = 5e-3  # between a part at the start of its path and the workpiece

# How far a mate may disagree with the parts' poses.
MATE_DISTANCE = 5e-5
MATE_ANGLE = math.radians(0.05)
LEAST_PITCH = 1e-4  # a finer thread means wrong units, and would take thousands of turns

SNUG_MARGIN = 5e-4  # around the robot on straight moves, which the controller tracks closely
FINGERTIP_MARGIN = EROSION  # replaces the snug margin ahead of the fingertips, so they can pick a thin sheet off a face
TRANSFER_MARGIN = 8e-3  # around the robot and its load on transfers
TRANSFER_CLEARANCE = 3e-3  # that is left of it between two checked poses, for parts that lie a little off
LINE_STEP = 3e-3  # between the checked poses of a straight move; less than a finger is thick
FINGER_CLEARANCE = 3e-3  # between each open finger and the part
GRIP_TOLERANCE = 5e-4  # by which a part may be off centre, or of another width, when the fingers close

# A finished part must be this close to its pose in the CAD model.
RESULT_DISTANCE = 2e-4
RESULT_ANGLE = math.radians(0.2)
