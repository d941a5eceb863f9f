"""The waypoint driver and the gate for Nav2, free of ROS. Both wait and look around in the same way."""
