"""The nests, the fixtures and the kit, and what each part meets in its seat.

In: units, their grasps and their motions. Out: where things stand on the table, and the solids that hold them.
"""
