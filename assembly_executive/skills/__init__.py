"""The actions of which skills are made, and the jobs that chain them.

In: a plan, or pegs with their mates. Out: a `Job`, with its stages and its constraint task.
"""
