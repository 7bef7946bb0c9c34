# Wire-compatible with control_msgs.
float64 position
float64 max_effort
