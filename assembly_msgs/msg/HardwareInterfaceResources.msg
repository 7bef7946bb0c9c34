# Wire-compatible with controller_manager_msgs.
string hardware_interface
string[] resources
