"""What the command line and the ROS nodes both do around a run.

In: a job, and the user's commands and confirmations. Out: a simulated run, messages, and the doctor's findings.
"""
