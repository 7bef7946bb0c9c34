"""What a task asks of the robot.

In: expressions and geometric entities. Out: a `Task`, with groups of constraints and monitors.
"""
