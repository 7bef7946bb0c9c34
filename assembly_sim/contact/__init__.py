"""A cell in MuJoCo with real contact: fingers hold by friction, and parts meet each other, the nests and the table.

In: a plan, and how far the parts lie from where it has them. Out: a simulated cell.
"""
