"""Pairs each reading with its odometry and its sensor's mount. Free of ROS; the node and replay share it."""
