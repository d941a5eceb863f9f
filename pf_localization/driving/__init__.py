"""The waypoint driver, free of ROS."""
