"""The executive's side of ROS."""
