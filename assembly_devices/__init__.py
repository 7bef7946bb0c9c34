"""The one interface between the executive and a cell, be that simulated or real.

In: commands with widths, forces and torques. Out: readings, and what each device can do. No part is ever named.
No call waits: a command starts the device, and its reading says when it has finished.
"""
