"""Carries out a job, skill by skill, with a SMACH machine. It knows the parts only from the plan and the devices.

In: a `Job` and a `Station` that stands for the cell. Out: an `Execution`, which the journal stores.
"""
