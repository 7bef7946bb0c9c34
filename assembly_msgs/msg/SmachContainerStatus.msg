Header header
string path
string[] initial_states
string[] active_states
string local_data
string info
