# Wire-compatible with controller_manager_msgs.
string name
string state
string type
HardwareInterfaceResources[] claimed_resources
