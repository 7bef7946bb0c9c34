# Wire-compatible with control_msgs.
string name
float64 position
float64 velocity
float64 acceleration
