"""The waypoint driver, and the wait and look around that it shares with the gate for Nav2. Free of ROS."""
