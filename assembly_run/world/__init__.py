"""Sets up the simulated cell for a job. The simulator is told of bodies, joints and tooling, and of no step.

In: a plan, and how far its places are off. Out: a simulated cell, and the operator who works in it.
"""
