"""The executive's side of ROS.

In: the services and topics of a cell node. Out: a `Station` that drives that node, and topics for smach_viewer.
"""
